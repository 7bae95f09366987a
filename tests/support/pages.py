"""The examples in the README and the docs."""

import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from tests.support.systems import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
"""In it, a shell finds the `boolmesh` under test."""
_VARYING = re.compile(r"\d+\.\d+ (?:s|[KMG]iB)\b")


class Block(NamedTuple):
    language: str
    text: str

    @property
    def file(self):
        """A block that starts with a file's name is that file."""
        match = re.match(r"# (\w+\.\w+)\n", self.text)
        return match and match[1]

    @property
    def commands(self):
        """Of a console block: who types, what, and the output that the page shows."""
        parts = re.split(r"^(\w*)\$ (.*)\n", self.text, flags=re.MULTILINE)
        return list(zip(parts[1::3], parts[2::3], parts[3::3], strict=True))


def blocks(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [Block(*block) for block in found]


def assert_shows(shown, printed):
    """Times and sizes may differ, and … stands for anything."""
    shown, printed = (_VARYING.sub("#", text).strip() for text in (shown, printed))
    pattern = ".*".join(re.escape(part.strip("\n")) for part in shown.split("…"))
    assert re.fullmatch(pattern, printed, re.DOTALL), f"the page has:\n{shown}\nbut got:\n{printed}"
