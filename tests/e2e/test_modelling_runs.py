"""Systems with choices, sums and public rules, from their input to the answer that people read."""

import asyncio
import json
import re
from collections import defaultdict

import msgspec
import pytest

import boolmesh as api
from agent.equations.statements import model_of
from agent.job import PartyInput
from boolmesh import InputError, inputs
from boolmesh.deployment import project
from boolmesh.hosts import network_file
from boolmesh.running.planning import make_plan
from boolmesh.running.trials import Trial
from tests.support.models import random_model
from tests.support.running import boolmesh, finish, free_address, solved, start
from tests.support.systems import CONFIGS

EXAMPLES = CONFIGS / "modelling"
CAR = "c 1 Car\nc 2 Radio\nc 3 Gps\np cnf 3 2\n1 0\n-3 2 0\n"


def simulated(system, **options):
    return api.solve(system, clock="virtual", **options)


@pytest.mark.parametrize("method", ["probe", "secure"])
def test_runs_agree_with_a_brute_force_over_the_values(method):
    for seed in range(12):
        system = random_model(seed)
        least, best = system.best()
        result = simulated(system.text, method=method, best=True, max_solutions=0)
        assert (result.cost, result.count) == (least, len(best)), system.text
        assert sorted(tuple(sorted(each.items())) for each in result.solutions) == best
        assert json.loads(result.to_json())["values"] == result.solutions


async def everything(node):
    return node.table | True


@pytest.mark.parametrize("method", ["exact", "sat", "approximate", everything])
def test_no_method_lists_a_code_that_is_no_value(method):
    result = simulated("var n in {0, 5, 7}\nann: 1\nben: n >= 0", method=method, seed=1)
    assert (result.count, result.solutions) == (3, [{"n": 0}, {"n": 5}, {"n": 7}])


def test_a_noisy_pick_is_a_value():
    system, options = "var n in 1..5\nann: n > 1\nben: 1", {"sigma": 100, "rounds": 2}
    picks = {
        simulated(system, method="laplace", seed=seed, **options).solutions[0]["n"]
        for seed in range(12)
    }
    assert len(picks) > 1 and picks <= {1, 2, 3, 4, 5}


def test_a_secret_bound_or_factor_changes_neither_the_plan_nor_any_size():
    def seen(own):
        shapes = defaultdict(list)

        def tap(sender, receiver, message):
            shapes[sender, receiver].append((message.header, len(message.data)))
            return message

        system = f"var n in 0..5\nlet s = n + 2*x\nann: {own}\nben: s <= 1\ncy: 1"
        trial = Trial(system, {"method": "secure"}, tap=tap)
        answer = asyncio.run(trial.run())[0]
        return msgspec.structs.replace(trial.plan, run=""), shapes, answer.solutions.digest

    first = seen("3*n + 2*x <= 4")
    assert first == seen("999*n - 700*x <= 123456") == seen("0*n + 0*x <= 1")
    assert first != seen("3*n + 2*x <= 2")


def test_the_public_part_may_come_in_any_way(tmp_path):
    (tmp_path / "car.dimacs").write_text(CAR)
    (tmp_path / "wishes.eq").write_text("ann: Gps\nben: prefer(2, !Radio)\n")
    (tmp_path / "ann.eq").write_text("Gps")
    agents = 'agents.ann.file = "ann.eq"\nagents.ben.equation = "prefer(2, !Radio)"\n'
    (tmp_path / "a.toml").write_text(f'public_file = "car.dimacs"\n{agents}')
    (tmp_path / "b.toml").write_text(f'public = ["Car", "public Gps -> Radio"]\n{agents}')
    wishes = {"ann": "Gps", "ben": "prefer(2, !Radio)"}
    results = [
        simulated(tmp_path / "a.toml"),
        simulated(tmp_path / "b.toml"),
        simulated(wishes, public_file=tmp_path / "car.dimacs"),
        simulated(wishes, public=str(tmp_path / "car.dimacs")),
        simulated(wishes, public="Car\nGps -> Radio"),
        simulated(["public Car & (Gps -> Radio)", *wishes.values()]),
    ]
    for result in results:
        assert (result.cost, result.solutions) == (2, [{"Car": True, "Radio": True, "Gps": True}])
        assert list(result.agents) in (["ann", "ben"], ["agent1", "agent2"])
    printed = solved("wishes.eq", "--public", "car.dimacs", cwd=tmp_path)
    assert (printed["variables"], printed["solutions"]) == (["Car", "Radio", "Gps"], ["111"])
    assert "values" not in printed


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.eq", "private t\nt", "line 1.*no private variables or wishes"),
        ("p.eq", "# nothing", "empty"),
        ("p.wcnf", "h 1 0\n3 -1 0", "must hold"),
        ("p.eq", "var x1 in 0..3", "yes-or-no variable here"),
    ],
)
def test_what_cannot_be_public(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    (tmp_path / "a.cnf").write_text("p cnf 1 1\n1 0")
    with pytest.raises(InputError, match=message):
        inputs.load(tmp_path / "a.cnf", {"public_file": tmp_path / name})


def test_an_error_in_a_configs_public_lines_has_its_place_there(tmp_path):
    content = 'public = """\nvar r in {red}\nr == blue\n"""\nagents.a.equation = "1"'
    (tmp_path / "a.toml").write_text(content)
    with pytest.raises(InputError, match=r"a.toml, line 3, column 6: .*no such value"):
        inputs.load(tmp_path / "a.toml", {})


def test_likely_misunderstandings_earn_warnings(tmp_path, caplog):
    (tmp_path / "car.dimacs").write_text(CAR)
    (tmp_path / "a.cnf").write_text("p cnf 3 1\n3 0")
    inputs.load(tmp_path / "a.cnf", {"public_file": tmp_path / "car.dimacs"})
    assert "the public part does not have these variables: x1, x2, x3" in caplog.text
    for system in ({"ann": "let s = 3*a\ns < 2"}, "ann: let s = 3*a\nann: s < 2"):
        caplog.clear()
        inputs.load(system, {})
        assert "a let is public" in caplog.text


@pytest.mark.parametrize(
    ("rules", "lines"),
    [
        (["n > 3", "x | y", "n < 2 | z", "!z"], [4, 6, 7]),
        (["x", "n > 5"], [5]),
        (["x", "s == 7"], [5]),
        (["x", "alldifferent(m1..m20)"], [5]),
    ],
)
def test_public_rules_that_clash_are_named_before_any_run(rules, lines):
    start = ["var n in 0..5", "let s = 2*n", "var m1..m20 in 1..19"]
    system = "\n".join([*start, *(f"public {rule}" for rule in rules), "ann: x"])
    with pytest.raises(InputError, match="public rules clash") as caught:
        make_plan(inputs.load(system, {"method": "wide"}))
    assert list(map(int, re.findall(r"line (\d+)", str(caught.value)))) == lines


def test_a_deployed_party_has_the_same_table_and_costs(tmp_path):
    problem = inputs.load(EXAMPLES / "rota.eq", {})
    with project.written(problem, tmp_path, "compose", None, None):
        plan = network_file.read(next(tmp_path.rglob("network.toml"))).plan
    assert model_of(plan) == problem.model
    for name, held in problem.party_inputs.items():
        deployed = PartyInput(files=[str(tmp_path / project.FILES / f"{name}.eq")])
        ours, theirs = held.for_plan(plan), deployed.for_plan(plan)
        assert (ours.table() == theirs.table()).all()
        assert not ((ours.costs(0, 8) ^ theirs.costs(0, 8)) & ours.table()).any()


@pytest.mark.parametrize("method", ["probe", "wide"])
@pytest.mark.slow
def test_parties_on_their_own_hosts_learn_which_wishes_are_broken(tmp_path, method):
    files = {
        "ann": "private temps in 0..2\nprice <= 10 + 10*temps\nminimize temps\nprefer(day == tue)",
        "ben": "# wishes\nprefer(5, n >= 3)\nprefer(2, day != tue)\nmaximize 0*n",
    }
    config = [f'method = "{method}"', "best = true", "plaintext = true"]
    config.append('public = ["var day in {mon, tue}", "var n in 1..4", "let price = 9*n + 1"]')
    for name, content in files.items():
        (tmp_path / f"{name}.eq").write_text(content)
        config.append(f'agents.{name}.address = "{free_address()}"')
    (tmp_path / "a.toml").write_text("\n".join(config))
    for name in files if method == "wide" else ():
        scopes = boolmesh("scopes", f"{name}.eq", "--public", "a.toml", cwd=tmp_path).stdout
        config.append(f"agents.{name}.{scopes}")
        config.append(f'agents.{name}.public_key = "{key_of(name, tmp_path)}"')
    (tmp_path / "a.toml").write_text("\n".join(config))
    made = boolmesh("network", "a.toml", "--out", "network.toml", cwd=tmp_path)
    assert "let price = 9*n + 1" in made.stdout + made.stderr

    def agent(name, *style):
        key = ("--key", f"{name}.key") if method == "wide" else ()
        words = "network.toml", "--name", name, "--equation", f"{name}.eq", "--plaintext", *key
        return start("agent", *words, *style, cwd=tmp_path)

    ann, ben = agent("ann", "--json"), agent("ben")
    answer = json.loads(finish(ann)[0])
    assert (answer["cost"], answer["values"]) == (3, [{"day": "mon", "n": 3, "price": 28}])
    assert answer["broken"] == ["ann.eq, line 3", "ann.eq, line 4"]
    assert answer["private"] == {"temps": 2}
    assert "breaks no preference of yours" in finish(ben)[0]

    network = tmp_path / "network.toml"
    network.write_text(network.read_text().replace("1..4", "1..5"))
    assert "damaged: in its public part" in finish(agent("ann"), status=2)[1]


def key_of(name, folder):
    boolmesh("keygen", name, cwd=folder)
    return json.loads((folder / f"{name}.key").read_text())["public_key"]


def test_answers_are_drawn_in_names_and_values(tmp_path):
    system = "var a, b, `<i>` in {mon, `<b>`, wed}\nann: a == wed & b == wed & `<i>` == `<b>` & x"
    result = simulated(system, report=tmp_path / "page.html")
    assert re.search(r"a +b +<i> +x\n +wed +wed +<b> +yes\n", str(result))
    page, cell = (tmp_path / "page.html").read_text(), result._repr_html_()
    assert "<b>wed</b><span>a</span><span>b</span>" in page
    assert "<th>mon</th><th>&lt;b&gt;</th><th>wed</th></tr><tr><td></td><td>&lt;i&gt;</td>" in cell
    assert "<i>" not in page + cell and "bit0" not in page + cell + str(result)


def test_names_that_fit_no_line_stand_beside_their_values(tmp_path):
    names = [f"a_rather_long_name_{number}" for number in range(6)]
    rules = " & ".join(f"{name} == {10 - number % 2}" for number, name in enumerate(names))
    system = f"var {', '.join(names)} in 9..10\nann: {rules}"
    result = simulated(system, report=tmp_path / "page.html")
    assert f"\n   9  {', '.join(names[1::2])}\n  10  {', '.join(names[::2])}\n" in str(result)
    assert 'class="bits upright"' in (tmp_path / "page.html").read_text()
