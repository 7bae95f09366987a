import networkx as nx
import pytest

from boolmesh import inputs
from boolmesh.running.planning import make_plan
from tests.support.systems import SHARED, needs_shared


def plan_on(graph, agents=None):
    return make_plan(inputs.load(["a"], {"graph": graph} | ({"agents": agents} if agents else {})))


@pytest.mark.parametrize(
    ("graph", "agents", "diameter", "rounds"),
    [
        ("ring", 1, 0, 0),
        ("ring", 2, 1, 1),
        ("complete", 16, 1, 1),
        ("star", 32, 2, 2),
        ("hypercube", 128, 7, 7),
        ("ring", 8, 4, 4),
        ("ring", 128, 64, 64),
        ("path", 32, 31, 31),
        ("grid", 64, 14, 32),
    ],
)
def test_rounds_on_named_graphs(graph, agents, diameter, rounds):
    plan = plan_on(graph, agents)
    assert (plan.diameter, len(plan.settings.schedule)) == (diameter, rounds)


def test_rounds_on_a_random_regular_graph():
    assert len(plan_on(nx.random_regular_graph(4, 128, 0)).settings.schedule) <= 56


@needs_shared
@pytest.mark.parametrize(
    ("name", "diameter", "rounds"),
    [
        ("Abilene.graphml", 5, 10),
        ("Nsfnet.gml", 5, 12),
        ("Arpanet19728.gml", 9, 93),
        ("Geant2012.graphml", 8, 138),
    ],
)
def test_rounds_on_real_maps(name, diameter, rounds):
    plan = plan_on(SHARED / "data" / "graphs" / name)
    assert plan.diameter == diameter
    assert len(plan.settings.schedule) <= rounds
