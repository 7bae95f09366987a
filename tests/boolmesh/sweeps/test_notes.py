import json
import math
from types import SimpleNamespace

import numpy as np
import pytest

import boolmesh
from boolmesh.sweeps import notes, plot
from tests.support import running

TRIO = {"ann": "a", "ben": "b", "cat": "a | b"}
OPTIONS = {"clock": "virtual", "seeds": 3}


async def counting(node):
    """After round t, the agents note 0, 1 and 2 times slope · t, and a draw that the seed fixes."""
    draw = node.random.random()
    for t in range(1, 5):
        await node.exchange(0)
        node.note(line=node.agents.index(node.name) * node.parameters["slope"] * t, draw=draw)
    if node.parameters["slope"] == 3 and node.name == "ben":
        node.note(**{"=late,\x1b": -7, "wild": math.inf})


@pytest.fixture
def figures(monkeypatch):
    drawn, draw = [], plot.note
    monkeypatch.setattr(plot, "note", lambda *words: drawn.append(draw(*words)) or drawn[-1])
    return drawn


def sweep(folder, slopes, **options):
    grid = {"parameters.slope": slopes}
    return boolmesh.sweep(TRIO, grid, method=counting, out=folder / "s.csv", **OPTIONS | options)


def test_a_column_has_the_mean_of_the_sound_agents_last_values(tmp_path):
    async def liar(node):
        node.note(line=1000, lie=1)

    rows = sweep(tmp_path, [1, 3], seeds=1)
    assert [(row["note.line"], row["correct"]) for row in rows] == [(4, None), (12, None)]
    assert [row["note.=late,\\x1b"] for row in rows] == [None, -7]
    assert rows[1]["note.wild"] == math.inf
    assert sweep(tmp_path, [1, 3], seeds=1) == rows
    grid = {"faulty": [0, "ann", ["ann", "ben"]], "faulty_method": [liar], "delay": [250]}
    rows = boolmesh.sweep(TRIO, grid, method=counting, parameters={"slope": 1}, **OPTIONS)
    assert [row["note.line"] for row in rows] == [4, 6, 8] * 3
    assert "note.lie" not in rows[0]
    assert 1 <= rows[0]["simulated_seconds"] <= 2


def test_the_plot_has_the_runs_from_before_a_resume(tmp_path, figures):
    sweep(tmp_path, [1], seeds=2)
    with (tmp_path / "s.notes.jsonl").open("a") as file:
        file.write('{"kind":"sweep_notes","for')
    rows = sweep(tmp_path, [1, 2], plot="line")
    assert sweep(tmp_path, [1, 2], plot="draw") == rows
    lines = [line.get_xydata().tolist() for line in figures[0].axes[0].lines]
    assert lines == [[[t, slope * t] for t in range(1, 5)] for slope in (1, 2)]
    assert figures[0].get_supxlabel() == "round"
    low, middle, high = sorted(row["note.draw"] for row in rows[::2])
    band = figures[1].axes[0].collections[0].get_paths()[0].vertices[:, 1]
    drawn = band.min(), figures[1].axes[0].lines[0].get_ydata()[0], band.max()
    assert drawn == pytest.approx((low, middle, high))
    assert low < middle < high
    stored = list(map(json.loads, (tmp_path / "s.notes.jsonl").read_text().splitlines()))
    assert [line["notes"]["line"][-1] for line in stored] == [row["note.line"] for row in rows]


def test_a_note_that_is_not_kept_each_round_is_not_drawn_as_if_it_were(tmp_path, figures):
    sweep(tmp_path, [1, 3], plot="wild")
    assert figures[0].get_supxlabel() == "times noted"


def test_runs_that_the_plot_leaves_out_earn_a_warning(tmp_path, caplog):
    sweep(tmp_path, [1, "steep"], plot="line")
    assert "the plot leaves out 3 of 6 runs" in caplog.text


def test_the_plot_counts_its_seeds_and_keeps_those_that_diverge():
    grid = SimpleNamespace(axes={"delay": [1, 2]}, seeds=4)
    lasts = {1: [1, 2, 5, math.inf], 2: [1, 2, math.nan]}
    curves = [
        plot.Curve({"delay": delay}, np.array([1.0, last]), 2)
        for delay in lasts
        for last in lasts[delay]
    ]
    figure = plot.note(grid, "error", curves)
    assert figure.get_supylabel() == "error (median and range of 3 to 4 seeds)"
    [axes] = figure.axes
    assert [line.get_ydata()[1] for line in axes.lines] == [3.5, 2]
    assert [band.get_paths()[0].vertices[:, 1].max() for band in axes.collections] == [5, 5]


def test_a_long_title_gets_a_line_for_each_key(tmp_path, figures):
    grid = {"graph": ["complete", "path"], "parameters.slope": [1.23456789, 2], "delay": [1, 2]}
    options = OPTIONS | {"seeds": 1, "plot": "line", "out": tmp_path / "s.csv"}
    boolmesh.sweep(TRIO, grid, method=counting, **options)
    titles = [axes.get_title() for axes in figures[0].axes]
    assert titles[0] == "graph = complete\nslope = 1.23456789"
    assert titles[3] == "graph = path, slope = 2"


def test_a_plot_that_cannot_be_drawn_loses_no_run(tmp_path):
    with pytest.raises(boolmesh.InputError, match=r"there are draw, line"):
        sweep(tmp_path, [1], plot="lien")
    before = (tmp_path / "s.csv").read_text()
    (tmp_path / "s.notes.jsonl").write_text("mine")
    with pytest.raises(boolmesh.InputError, match="lacks the series of 3 runs"):
        sweep(tmp_path, [1], plot="line")
    with pytest.raises(boolmesh.InputError, match="will not be overwritten"):
        sweep(tmp_path, [1, 2])
    assert (tmp_path / "s.csv").read_text() == before
    assert (tmp_path / "s.notes.jsonl").read_text() == "mine"


def test_a_plot_of_runs_that_all_failed_gives_their_cause(tmp_path):
    with pytest.raises(boolmesh.InputError, match=r"none finished.*TypeError"):
        sweep(tmp_path, ["steep"], plot="line")


def test_a_series_that_ends_early_keeps_its_last_value():
    mean = notes.averaged([{"x": [1, 3]}, {"x": [3, 5, 9]}, {}])["x"]
    assert np.array_equal(mean, [2, 4, 6])


def test_a_changed_faulty_method_is_not_resumed(tmp_path):
    (tmp_path / "in.eq").write_text("a: x\nb: x\n")
    for name in ("sound.py", "liar.py"):
        (tmp_path / name).write_text("async def run(node):\n    print('chatter')\n")
    (tmp_path / "s.toml").write_text(
        'input = "in.eq"\nclock = "virtual"\nmethod = "sound.py"\nfaulty_method = "liar.py"\n'
        "[grid]\nfaulty = [1]\n"
    )
    printed = running.boolmesh("sweep", tmp_path / "s.toml", cwd=tmp_path).stdout
    assert printed.startswith("3 runs (3 new): 3 not judged\n")
    (tmp_path / "liar.py").write_text("async def run(node):\n    await node.exchange(9)\n")
    assert "has changed" in running.boolmesh("sweep", "s.toml", cwd=tmp_path, status=2).stderr
