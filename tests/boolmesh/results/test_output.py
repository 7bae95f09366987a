"""What a result shows, and that it never misleads in silence."""

import json
import os
import resource
import signal
import warnings

import pytest

import boolmesh as api
from tests.support.running import boolmesh, solved
from tests.support.systems import CONFIGS, EXAMPLE1, EXAMPLES

PREFERENCES = (
    "ann: exactly(1, mon, tue, wed)\nann: prefer(3, mon)\nben: prefer(2, !mon)\nben: prefer(2, wed)"
)


def lines(run, letter):
    return [line for line in run.stdout.splitlines() if line[0] == letter]


def test_dimacs_prints_one_model_unless_more_are_asked_for():
    assert lines(boolmesh("solve", EXAMPLE1, "--dimacs", status=10), "v") == ["v -1 -2 -3 0"]
    assert (
        len(lines(boolmesh("solve", EXAMPLE1, "--dimacs", "--max-solutions", 1000, status=10), "v"))
        == 4
    )


def test_dimacs_calls_a_run_that_is_not_certain_unknown():
    run = boolmesh("solve", CONFIGS / "example4.eq", "--method", "laplace", "--dimacs")
    assert (lines(run, "s"), lines(run, "v")) == (["s UNKNOWN"], [])


@pytest.mark.parametrize("method", ["probe", "secure"])
@pytest.mark.slow
def test_the_best_assignments(method):
    options = ("-", "--method", method)
    run = boolmesh("solve", *options, "--dimacs", input=PREFERENCES, status=30)
    assert run.stdout.endswith("o 3\ns OPTIMUM FOUND\nv 001\n")
    result = solved(*options, input=PREFERENCES)
    assert (result["status"], result["cost"], result["solutions"]) == ("optimal", 3, ["001"])
    clash = solved(*options, "--best", input="a\n!a")
    assert (clash["status"], clash["cost"], clash["solutions"]) == ("unsatisfiable", None, [])


def test_an_unsatisfiable_result_points_to_relax():
    assert "--relax" in boolmesh("solve", CONFIGS / "example3.toml").stdout
    assert solved(CONFIGS / "example3.toml", "--relax")["cost"] == 1


def test_two_parties_open_one_solution():
    result = solved("-", "--method", "secure", "--reveal", "first", input="a | b\nb -> c")
    assert (result["count"], result["solutions"]) == (None, ["011"])
    assert (result["privacy"]["trust"], len(result["privacy"]["committee"])) == ("self", 2)


def test_a_cut_list_warns_unless_it_was_asked_for():
    rule = " | ".join(f"x{i}" for i in range(12))
    with pytest.warns(UserWarning, match="1,000 of the 4,095"):
        assert len(api.solve([rule]).solutions) == 1000
    with warnings.catch_warnings(action="error"):
        assert len(api.solve([rule], max_solutions=5).solutions) == 5


def test_every_key_of_the_json_is_an_attribute():
    result = api.solve(CONFIGS / "example3.toml", method="sat")
    assert (result.decided_at, result.solutions) == (5, EXAMPLES["example3.toml"])
    assert all(hasattr(result, key) for key in json.loads(result.to_json()) if key != "format")


def test_print_and_notebooks_show_what_the_command_does():
    result = api.solve({"<b>": "`<i>` | y"})
    assert str(result).startswith("Satisfiable: 3 solutions\n\n  <i>  y\n")
    page = result._repr_html_()
    assert "<th>&lt;i&gt;</th>" in page and "No equation or table is sent" in page


def test_a_report_that_fails_does_not_lose_the_answer(tmp_path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    run = boolmesh(
        "solve",
        EXAMPLE1,
        "--report",
        tmp_path / "r.html",
        status=2,
        preexec_fn=limit_files,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert run.stdout.startswith("Satisfiable: 4 solutions")
    assert "r.html" in run.stderr and not list(tmp_path.iterdir())


def test_a_huge_count_is_rounded_in_the_text_alone():
    result = api.solve(["x1"], variables=[f"x{i}" for i in range(301)], method="wide")
    assert result.count == 2**300
    assert str(result).startswith("Satisfiable: about 2.037 × 10^90 solutions")


@pytest.mark.slow
def test_wide_results_fit_a_terminal_and_a_page(tmp_path):
    chain = "\n".join(f"x{i} -> x{i + 1}" for i in range(1, 300))
    options = ("-", "--method", "wide", "--agents", 3)
    text = boolmesh("solve", *options, "--report", tmp_path / "r.html", input=chain).stdout
    assert text.startswith("Satisfiable: 301 solutions") and "… and 291 more" in text
    assert max(map(len, text.splitlines())) <= 100 > len(text.splitlines())
    assert (tmp_path / "r.html").read_text().count("<th") < 40
    result = solved(*options, "--max-solutions", 0, input=chain)
    # Nested dissection flattens the chain, with bags of a variable and the two ends of its part.
    assert (result["width"], result["privacy"]["guarantee"]) == (3, "scoped")
    assert result["solutions"] == [("1" * ones).zfill(300) for ones in range(301)]
