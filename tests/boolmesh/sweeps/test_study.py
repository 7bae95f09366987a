"""What docs/sweeps.md says of the study in configs/faults, for one seed."""

import itertools
import shutil

import numpy as np

import boolmesh
from tests.support.systems import CONFIGS


def test_the_variant_withstands_one_liar_and_the_papers_recursion_none(tmp_path):
    shutil.copytree(CONFIGS / "faults", tmp_path, dirs_exist_ok=True)
    config = tmp_path / "study.toml"
    smaller = config.read_text().replace("seeds = 10", "seeds = 1").replace("0, 0.3, 0.6", "0.3")
    config.write_text(smaller.replace("faulty = [0, 1]", "faulty = [0, 1, 2]"))
    rows = boolmesh.sweep(config, out=tmp_path / "study.csv")
    assert [row["correct"] for row in rows] == [True, True, False, True, False, False]
    paper, variant, paper_lied_to, variant_lied_to, *_ = (row["note.error"] for row in rows)
    assert paper < variant < 0.1
    assert variant_lied_to < 0.1 < 1 < paper_lied_to
    assert {row["simulated_seconds"] for row in rows} == {20}


def test_any_eleven_agents_determine_the_state():
    async def table(node):
        for entry in node.table:
            node.note(entry=entry)

    result = boolmesh.solve(CONFIGS / "faults" / "twelve.eq", method=table, clock="virtual")
    tables = [agent["notes"]["entry"] for agent in result.agents.values()]
    ranks = [np.linalg.matrix_rank([[1] * 8, *some]) for some in itertools.combinations(tables, 11)]
    assert ranks == [8] * 12
