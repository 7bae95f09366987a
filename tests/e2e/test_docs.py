"""The pages say what the product does."""

import inspect
import re
import shutil
import subprocess
import sys

import pytest

from boolmesh.cli import group
from tests.support.pages import ENVIRONMENT, PAGES, assert_shows, blocks
from tests.support.running import free_address
from tests.support.systems import CONFIGS, ROOT

DOCS = ROOT / "docs"
STATUS = {"Leak": 1, "error": 2, "Inconclusive": 4}
"""By the first word of what a command prints."""
WITH_EXAMPLES = [
    page
    for page in PAGES
    # test_two_firms.py follows that one.
    if page.name != "hosts.md" and {"console", "pycon"} & {b.language for b in blocks(page)}
]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples(page, tmp_path):
    shutil.copytree(CONFIGS, tmp_path / "configs")
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    options |= {"cwd": tmp_path, "env": ENVIRONMENT}
    for block in blocks(page):
        if block.file:
            (tmp_path / block.file).write_text(block.text)
        elif block.language == "pycon":
            (tmp_path / "example.txt").write_text(f">>> import boolmesh\n{block.text}")
            run = subprocess.run([sys.executable, "-m", "doctest", "example.txt"], **options)
            assert run.returncode == 0, run.stdout
        elif block.language == "console":
            for _, command, shown in block.commands:
                run = subprocess.run(command, shell=True, **options)
                assert_shows(shown, run.stdout)
                assert run.returncode == STATUS.get(shown.partition(":")[0], 0)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (file or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    folders = "agent|benchmarks|boolmesh|coordinator|protocol|tests"
    paths = re.findall(rf"`((?:{folders})/[a-z_/]*(?:\.py)?)`", page.read_text())
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_source_files_of_the_glossary_exist():
    tables = re.findall(r"Code in `(.*)` \|\n((?:\|.*\n)+)", (DOCS / "glossary.md").read_text())
    assert tables
    for folder, rows in tables:
        names = set(re.findall(r"`(\w+\.py)`", rows))
        assert names <= {path.name for path in (ROOT / folder).iterdir()}


def test_the_readme_lists_every_page():
    _, _, table = (ROOT / "README.md").read_text().partition("## Docs")
    assert set(re.findall(r"docs/(.*?\.md)", table)) == {page.name for page in DOCS.glob("*.md")}


def test_the_workflow_follows_the_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    subprocess.run([*check, ROOT / ".github/workflows/ci.yml"], check=True)


def test_every_option_is_in_the_docs():
    written = set(re.findall(r"--[a-z-]+", "".join(page.read_text() for page in PAGES)))
    options = {o for c in group.commands.values() for p in c.params for o in p.opts if "--" in o}
    assert options <= written


@pytest.mark.slow
@pytest.mark.parametrize(
    "commands",
    [
        "",
        "solve",
        "audit",
        "distinguish",
        "sweep",
        "scopes",
        "deploy",
        "keygen network agent collect",
    ],
)
def test_the_examples_of_the_help_work_in_an_empty_folder(commands, tmp_path):
    """Status 1 is a leak that was found."""
    lines = []
    for name in commands.split() or [None]:
        text = inspect.cleandoc((group.commands[name] if name else group).help)
        lines += re.search(r"Example.*:\n((?:  .*\n?)+)", text)[1].splitlines()
    script = "\n".join(f"{line}\ntest $? -le 1 || exit 9" for line in lines) + "\nwait"
    script = script.replace("boolmesh distinguish", "boolmesh distinguish --trials 30")
    script = script.replace("127.0.0.1", free_address().partition(":")[0])
    options = {"cwd": tmp_path, "env": ENVIRONMENT, "capture_output": True, "text": True}
    run = subprocess.run(["sh", "-c", script], **options)
    assert (run.returncode, "error" in run.stderr) == (0, False), run.stderr
    assert run.stdout
