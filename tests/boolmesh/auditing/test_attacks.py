import itertools
import tracemalloc

import numpy as np
import pytest

import boolmesh
from boolmesh import inputs
from boolmesh.auditing import formulas
from protocol.messages import Candidates, Maxima, Message
from protocol.stored.recording import LinkFile, LinkWriter
from tests.support import audits
from tests.support.systems import EXAMPLE1, EXAMPLE1_TABLES, HARD, hard_system, random_system


@pytest.fixture
def record(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())

    def run(system, **options):
        folder = next(folders)
        audits.record(folder, system, **options)
        return folder

    return run


def recovered(audit, system):
    """The agents whose tables the audit claims. Every claim must be right."""
    claims = {name: agent["table"] for name, agent in audit.agents.items() if agent["recovered"]}
    assert claims == {name: system.spelled(name) for name in claims}
    return set(claims)


@pytest.mark.parametrize("method", ["probe", "exact", "approximate", "sat"])
@pytest.mark.slow
def test_the_wire_recovers_every_table(record, method):
    brief = {} if method == "probe" else {"rounds": 3}
    for seed in range(100):
        system = random_system(seed, (0, 5), (2, 6))
        audit = boolmesh.audit(record(system, method=method, luck=seed, **brief))
        assert recovered(audit, system) == set(system.tables), system
        assert audit.leak
        assert not audit.remarks


@pytest.mark.parametrize("options", [{}, {"method": "sat"}, {"schedule": "gossip"}])
@pytest.mark.parametrize("kind", HARD)
def test_no_observer_claims_a_wrong_table_of_a_hard_system(record, kind, options):
    system = hard_system(kind, 3)
    for system.graph in ("path", "complete"):
        folder = record(system, **options)
        assert recovered(boolmesh.audit(folder), system) == set("abc")
        for observer in ("a", "b", "a,c"):
            assert recovered(boolmesh.audit(folder, observer=observer), system).isdisjoint(observer)


@pytest.mark.parametrize("method", ["probe", "exact"])
def test_gossip_is_audited_too(record, method):
    for seed in range(6):
        system = random_system(seed, (1, 4), (2, 5))
        folder = record(system, method=method, schedule="gossip")
        assert recovered(boolmesh.audit(folder), system) == set(system.tables)
        assert "p0" not in recovered(boolmesh.audit(folder, observer="p0"), system)


def test_a_state_of_many_blocks(record):
    system = hard_system("one apart", 19)
    for name, agent in boolmesh.audit(record(system)).agents.items():
        with open(agent["table"]) as file:
            assert file.read() == system.spelled(name)


def test_a_leafs_neighbour_recovers_the_leafs_table(record):
    for seed in range(20):
        system = random_system(seed, (1, 6), (3, 6))
        system.graph = "path"
        assert "p0" in recovered(boolmesh.audit(record(system), observer="p1"), system)


def test_under_exact_every_agent_recovers_its_neighbours(record):
    for seed in range(15):
        system = random_system(seed, (0, 5), (5, 5))
        system.graph = "ring"
        folder = record(system, method="exact", record_rounds=3, luck=seed)
        for i in range(5):
            audit = boolmesh.audit(folder, observer=f"p{i}")
            assert recovered(audit, system) == {f"p{(i - 1) % 5}", f"p{(i + 1) % 5}"}


def test_levels_give_tables_without_their_owners(record):
    audit = boolmesh.audit(record(EXAMPLE1, graph="path"), observer="alice")
    [remark] = audit.remarks
    assert audit.leak
    assert sorted(remark["formulas"]) == ["!x1 | !x2", "!x2 | !x3"]
    assert not audit.agents["carol"]["recovered"]


def test_the_observers_own_table_and_the_answer_are_no_leak(record):
    system = hard_system("one apart", 6)
    system.equations = {"a": system.tables["a"], "b": "1", "c": "1"}
    assert not boolmesh.audit(record(system), observer="a").leak


def test_one_message_from_each_neighbour_gives_its_table(record):
    audit = boolmesh.audit(record(EXAMPLE1, record_secrets=False), observer="alice")
    assert [agent["table"] for agent in audit.agents.values()] == [None, "11111100", "11101110"]
    for system in [*(hard_system(kind, 5) for kind in HARD), *(hard_system(k, 2) for k in HARD)]:
        assert "b" in recovered(boolmesh.audit(record(system), observer="a"), system)


def test_few_runs_are_stacked_over_rounds(record):
    system = random_system(1, (4, 4), (5, 5))
    system.graph = "ring"
    audit = boolmesh.audit(record(system, method="exact", runs=8, luck=1), observer="p0")
    assert recovered(audit, system) == {"p1", "p4"}
    assert audit.agents["p1"]["attack"] == "invariant"


def test_truth_scores_the_attacks_and_does_not_feed_them(record):
    folder = record(EXAMPLE1)
    agents = boolmesh.audit(folder, truth={"alice": "1", "bob": "x1", "carol": "0"}).agents
    assert {name: agent["table"] for name, agent in agents.items()} == EXAMPLE1_TABLES
    assert [(a["accuracy"], a["blind_accuracy"]) for a in agents.values()] == [
        (7 / 8, 1),
        (2 / 8, 0.5),
        (2 / 8, 1),
    ]
    with pytest.raises(boolmesh.InputError, match="not the recorded system"):
        boolmesh.audit(folder, truth={"alice": "1", "bob": "1", "dave": "1"})


def test_under_secure_only_two_members_together_learn_anything(record):
    for seed in range(4):
        system = random_system(seed, (2, 14), (6, 6))
        folder = record(system, method="secure", committee=["p0", "p2", "p5"])
        for observer in ("wire", "p0", "p2", "p5", "p1,p3,p4", "p1,p2,p3,p4"):
            assert not boolmesh.audit(folder, observer=observer).leak
        for pair in itertools.combinations(["p0", "p2", "p5"], 2):
            audit = boolmesh.audit(folder, observer=pair)
            assert recovered(audit, system) == set(system.tables) - set(pair)


TABLE = np.array([1, 0, 1, 1, 1, 1, 1, 1], np.uint8)


@pytest.mark.parametrize(
    "message",
    [
        Message(Maxima(0), b"x1 | x2 | !x3"),
        Message(Candidates(0, 0), np.packbits(TABLE).tobytes()),
        Message(Maxima(0), TABLE.tobytes()),
        Message(Maxima(0), TABLE.astype(float).tobytes()),
    ],
)
def test_plain_search_finds_what_a_careless_method_would_send(record, message):
    folder = record(EXAMPLE1)
    path = folder / "agent-0" / "0-1.link"
    messages = [Message(entry.header, entry.read()) for entry in LinkFile.open(path).entries()]
    path.unlink()
    writer = LinkWriter(path.parent, 0, 1)
    for each in [*messages, message]:
        writer.write(each, 0)
    writer.close()
    [remark] = boolmesh.audit(folder).remarks
    assert (remark["attack"], remark["text"][:10]) == ("plain search", "alice sent")


@pytest.mark.parametrize("method", ["approximate", "laplace"])
@pytest.mark.slow
def test_memory_does_not_grow_with_the_rounds(record, method):
    peaks = []
    for rounds in (20, 20, 600):
        folder = record(EXAMPLE1, method=method, rounds=rounds)
        tracemalloc.start()
        boolmesh.audit(folder)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 50_000


def test_a_short_formula_is_the_same_function():
    for seed in range(150):
        system = random_system(seed, (0, 7), (1, 1))
        table = np.packbits(system.tables["p0"])
        text = formulas.short(table, system.variables)
        [(_, held)] = inputs.read([text], system.variables).party_inputs
        assert (held.equation(system.variables).table() == table).all()


def test_a_random_table_has_no_short_formula():
    system = hard_system("one apart", 12)
    assert formulas.short(np.packbits(system.tables["a"]), system.variables) is None
