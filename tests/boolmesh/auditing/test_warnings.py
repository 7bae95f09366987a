"""A pass must not mislead, and a redacted audit shows no rule."""

import html
import json
import pickle

import pytest

import boolmesh
from tests.support import audits, running
from tests.support.systems import EXAMPLE1

BEN = "(a | b) & !c"
THREE = {"ann": "a | b", "ben": "!a | c", "cat": "b | c"}


def views(folder, **options):
    """The audit, and all that it prints or writes."""
    page = folder / "page.html"
    audit = boolmesh.audit(folder, report=page, **options)
    texts = str(audit), audit.to_json(), audit._repr_html_(), page.read_text()
    return audit, [" ".join(html.unescape(text).split()) for text in texts]


@pytest.mark.parametrize("method", ["secure", "wide"])
def test_an_answer_that_is_a_whole_table_heads_the_pass(tmp_path, method):
    audits.record(tmp_path, {"ann": "1", "ben": BEN}, method=method)
    audit, texts = views(tmp_path, observer="ann")
    [warning] = audit.warnings
    assert audit.verdict == "none"
    assert "the whole equation of ben" in warning
    assert all(warning in text for text in texts)
    assert str(audit).splitlines()[1].startswith("Warning:")
    assert texts[3].index(warning) < texts[3].index("<table")
    assert 'class="verdict none"' not in texts[3]


@pytest.mark.parametrize("method", ["probe", "secure", "wide"])
@pytest.mark.parametrize("reveal", ["first", "verdict"])
def test_the_advice_to_open_less_works(tmp_path, method, reveal):
    system = {"ann": "1", "ben": BEN}
    audits.record(tmp_path / "all", system, method=method)
    [warning] = boolmesh.audit(tmp_path / "all", observer="ann").warnings
    assert f"--reveal {reveal}" in warning
    advised = "secure" if "--method secure" in warning else method
    audits.record(tmp_path / "less", system, method=advised, reveal=reveal)
    audit = boolmesh.audit(tmp_path / "less", observer="ann")
    assert (audit.verdict, audit.warnings) == ("none", [])


@pytest.mark.parametrize(
    ("system", "truth", "words"),
    [
        ({"ann": "a | b | c", "ben": BEN}, False, "7 of the 8 entries"),
        ({"ann": "a | b", "ben": BEN, "cat": "1"}, True, "is the whole table of ben,"),
        ({"ann": "a & b", "ben": "b | c"}, True, None),
        (THREE, True, None),
    ],
)
def test_how_much_earns_a_warning(tmp_path, system, truth, words):
    audits.record(tmp_path, system, method="secure")
    audit = boolmesh.audit(tmp_path, observer="ann", truth=system if truth else None)
    assert [words in warning for warning in audit.warnings] == ([True] if words else [])


def test_scopes_are_shown(tmp_path):
    system = {"ann": "s1 | s2 | s5", "ben": "!s2\n!s5", "cat": "s1 | s3"}
    audits.record(tmp_path, system, method="wide", reveal="first")
    audit, (text, _, notebook, page) = views(tmp_path, observer="ann")
    assert audit.agents["ben"]["public_scopes"] == [["s2"], ["s5"]]
    assert all("{s2} {s5}" in shown for shown in (text, notebook, page))
    assert ["rules of ben:" in warning for warning in audit.warnings] == [True]
    assert not boolmesh.audit(tmp_path, observer="ben").warnings


@pytest.mark.parametrize(
    "options", [{}, {"epsilon": 9}, {"method": "wide"}, {"method": "secure", "relax": True}]
)
def test_a_redacted_audit_says_whose_and_how_but_not_what(tmp_path, options):
    system = {"ann": "a | b", "ben": "a | !b", "cat": "merger ^ layoffs ^ a"}
    audits.record(tmp_path, system, **options)
    observer = "ann,ben" if "method" in options else None
    plain, shown = views(tmp_path, observer=observer, truth=system)
    audit, texts = views(tmp_path, observer=observer, truth=system, redact=True)
    assert all("merger" in text for text in shown)
    assert not any("merger" in text or "<img" in text for text in texts)
    assert (audit.verdict, audit.redacted) == ("leak", True)
    assert str(audit).splitlines()[0] == str(plain).splitlines()[0]
    for key in ("recovered", "estimate", "attack", "round", "accuracy"):
        assert audit.agents["cat"][key] == plain.agents["cat"][key]
    assert [audit.agents["cat"][key] for key in ("table", "blind_accuracy")] == [None, None]
    assert b"merger ^" not in pickle.dumps(audit)


def test_redact_as_a_command(tmp_path):
    audits.record(tmp_path, EXAMPLE1)
    text = running.boolmesh("audit", tmp_path, "--redact", status=1).stdout
    assert text.startswith("Leak: a reader of the wire recovers the equations of 3 of 3 agents\n")
    assert "x1" not in text


def test_json_of_estimates_on_either_side_of_the_test(tmp_path):
    """An estimate that is no better than chance once held a NumPy bool."""
    for luck in range(6):
        folder = tmp_path / str(luck)
        audits.record(folder, EXAMPLE1, luck, method="laplace", sigma=10, rounds=20)
        audit = boolmesh.audit(folder)
        assert json.loads(audit.to_json())["agents"] == audit.agents
        assert {type(agent["estimate"]) for agent in audit.agents.values()} == {bool}
