import itertools
import os
import re
import shutil
import subprocess

import pytest

import boolmesh
from boolmesh.auditing.attacks import ATTACKS

NAME = "<script>document.title='x'</script>\"$x$"
SYSTEM = {NAME: "`<img src=x>` | b", "bob": "b -> c", "carol": "!c"}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    boolmesh.solve(SYSTEM, graph="path", record=folder / "run", report=folder / "run.html")
    boolmesh.audit(folder / "run", report=folder / "audit.html")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run.html", "audit.html"])
def test_a_page_is_self_contained_and_names_stay_text(pages, name):
    html = (pages / name).read_text()
    assert "&lt;script&gt;" in html
    assert not re.search("<script|<img src=x|href=|url\\(|://", html)
    assert set(re.findall(r' src="(.{15})', html)) == {"data:image/png;"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.parametrize(
    ("name", "title", "pictures"),
    [("run.html", "Satisfiable: 1 solution", 1), ("audit.html", "Leak", 3)],
)
@pytest.mark.slow
def test_a_page_in_a_browser(pages, tmp_path, name, title, pictures):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom" + " no-sandbox" * (os.getuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    dom = subprocess.run([*command, (pages / name).as_uri()], capture_output=True, text=True).stdout
    assert f"<title>boolmesh: {title}" in dom
    assert (dom.count("<circle"), dom.count("<line"), dom.count("<img")) == (3, 2, pictures)


def test_an_audit_says_what_when_by_what_and_for_whom(pages):
    html = (pages / "audit.html").read_text()
    for fact in (
        str(pages / "run"),
        f"UTC, by boolmesh {boolmesh.__version__}",
        "reader of the wire",
    ):
        assert fact in html
    assert all(
        ATTACKS[name].idea[:20] in html.replace("&#39;", "'") for name in ("residual", "subset")
    )


def test_labels_and_phases_of_a_run(tmp_path):
    system = ["a", "!a", "b", "a | b", "1", "1"]
    boolmesh.solve(system, method="sat", graph="complete", report=tmp_path / "run.html")
    html = (tmp_path / "run.html").read_text()
    spots = re.findall(r'class="volume" x="(.*?)" y="(.*?)"', html)
    assert len(spots) == 15
    for (ax, ay), (bx, by) in itertools.combinations(spots, 2):
        assert abs(float(ax) - float(bx)) > 48 or abs(float(ay) - float(by)) > 14
    assert "always converges, and says nothing about solutions" in html


def test_only_an_earlier_report_is_replaced(pages, tmp_path):
    shutil.copy(pages / "run.html", tmp_path)
    assert boolmesh.audit(pages / "run", report=tmp_path / "run.html").leak
    (tmp_path / "mine.html").write_text("mine")
    with pytest.raises(boolmesh.InputError, match="will not be overwritten"):
        boolmesh.solve(SYSTEM, report=tmp_path / "mine.html")
    assert (tmp_path / "mine.html").read_text() == "mine"
