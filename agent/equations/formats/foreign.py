"""Formats that boolmesh does not read, so that an error can name them and the way to convert them.

Some of their files also parse as equations, with their keywords as variables. So a file is refused
before it is parsed if it has a format's `proof`, which no equations that anyone would write have.
A `hint` or an ending explains a syntax error. Where the file parses, both together refuse it, and
one alone earns a warning.
"""

import re
from typing import NamedTuple

from protocol.errors import InputError, Place
from protocol.stored.text import Source

_OPENING = 1 << 14
"""Characters of a file's content in which its format must show."""
_NEVER = "(?!)"
_REWRITE = "write it as equations or as CNF"
_COMMENTS = r"(?:\s++|//.*+|/\*[\s\S]*?\*/)*+"  # As in C.
_XML_ROOT = r"(?:\s++|<\?[^>]*+>|<!--[\s\S]*?-->|<!DOCTYPE[^>]*+>)*+<(?:\w+:)?"
_LINE_END = r"[^\S\n]*+(?://.*+)?\n(?:[^\S\n]*+(?://.*+)?\n)*+"
# Any namespace, imports and includes, then `features` alone on a line, and the root below it.
_UVL_ROOT = (
    rf"{_COMMENTS}(?:(?:namespace|imports|include)\b[\s\S]*?\n)?"
    rf"features{_LINE_END}([^\S\n]++)[\w\"]"
)
_UVL_GROUP = rf".*+{_LINE_END}\1[^\S\n]++(?:mandatory|optional|alternative|or|\[[0-9.*]+\])\s*?\n"
# `A pp B` or `A -1 B`, but not `a or b`, `private a b` or `var a in`.
_SIF_LINE = (
    r"(?!(?i:private|public|var|let|not|m..imize)\s)\w[^\s:]*+"
    r"[^\S\n]++(?!(?i:and|x?or|in)\s)(?:[-+]?1|[A-Za-z][\w-]*+|-[>|])[^\S\n]++\w"
)


class ForeignFormat(NamedTuple):
    name: str
    advice: str = _REWRITE
    endings: tuple[str, ...] = ()
    proof: str = _NEVER
    hint: str = _NEVER

    def error(self, place: Place) -> InputError:
        return error(self.name, place, self.advice)


FORMATS = (
    ForeignFormat("a pseudo-Boolean problem (OPB)", endings=(".opb",), proof=r"\* *#variable="),
    ForeignFormat("an AIGER circuit", endings=(".aag", ".aig"), proof=r"a[ai]g( [0-9]+){5}"),
    ForeignFormat("SMT-LIB", endings=(".smt2",), proof=r"(;.*\s+)*+\((set-|declare-)"),
    ForeignFormat("a BLIF circuit", endings=(".blif",), proof=r"\.(model|inputs)\s"),
    ForeignFormat("a PLA table", endings=(".pla",), proof=r"\.i\s+[0-9]"),
    ForeignFormat(
        "a UVL feature model",
        "convert it to DIMACS, as `uvl2cnf` of the package uvllang does",
        (".uvl",),
        proof=_UVL_ROOT + _UVL_GROUP,
        hint=rf"{_UVL_ROOT}|{_COMMENTS}namespace[^\S\n]+\w",
    ),
    ForeignFormat(
        "a FeatureIDE feature model",
        "export it from FeatureIDE as DIMACS",
        proof=rf"{_XML_ROOT}(?:featureModel|extendedFeatureModel)\b",
    ),
    ForeignFormat(
        "a SPLOT feature model (SXFM)",
        "import it into FeatureIDE, and export it as DIMACS",
        (".sxfm",),
        proof=rf"{_XML_ROOT}feature_model\b",
    ),
    ForeignFormat(
        "a GINML model",
        "export it from GINsim as SBML-qual",
        (".ginml", ".zginml"),
        proof=rf"{_XML_ROOT}gxl\b",
    ),
    ForeignFormat("an XCSP problem", endings=(".xcsp",), proof=rf"{_XML_ROOT}instance\b"),
    ForeignFormat(
        "a MaBoSS model",
        "write each node's logic as a line 'node, logic' of a .bnet file",
        (".bnd",),
        proof=rf"{_COMMENTS}(?i:node)\s++\w++\s*+\{{",
        hint=rf"{_COMMENTS}(?:\$\w+|\[?\w+\]?\.is_?\w+|time_tick|max_time|sample_count)\s*=.*;",
    ),
    ForeignFormat(
        "YAML",
        "write its variables and constraints as an .eq file, or a config as TOML",
        (".yaml", ".yml"),
        # A document's start, or a key with nothing after it, above an indented key or an item.
        hint=r"%YAML|---\s|- \w|(?:.*\n)*?[\w\"' -]+:[^\S\n]*\n\s*?(?: +[\w\"' -]+:\s| *- )",
    ),
    ForeignFormat(
        "a Kconfig configuration",
        "write NAME=y as the line NAME, and NAME=n as !NAME",
        (".config",),
        hint=r"CONFIG_\w+=[ynm]\s",
    ),
    ForeignFormat(
        "JSON",
        "write its equations as an .eq file, or a config as TOML",
        (".json",),
        hint=r'[{\[]\s*["{\[]',
    ),
    ForeignFormat(
        "a SIF network",
        "it has interactions but no rules, so give each gene a line 'gene, rule' in a .bnet file",
        (".sif",),
        # Each line is a node, a kind of interaction and more nodes, or a lone node.
        hint=rf"(?=(?:.*\n)*?{_SIF_LINE})(?:(?:{_SIF_LINE}[\w .\t+/-]*+|[\w.-]++)(?:\s++|\Z))++\Z",
    ),
)


def refuse(source: Source) -> None:
    """Raise if the content proves a foreign format, or hints at the one that the ending names."""
    opening = _opening(source)
    for known in FORMATS:
        named = source.ending in known.endings
        if re.match(known.proof, opening) or (named and re.match(known.hint, opening)):
            raise known.error(Place(source.name))


def suspected(source: Source) -> ForeignFormat | None:
    """The format that the ending names, or else the one that the content hints at."""
    opening = _opening(source)
    by_ending = (known for known in FORMATS if source.ending in known.endings)
    by_content = (known for known in FORMATS if re.match(known.hint, opening))
    return next(by_ending, None) or next(by_content, None)


def error(name: str, place: Place, advice: str = _REWRITE) -> InputError:
    return InputError(f"this is {name}, which boolmesh does not read; {advice}", place)


def _opening(source: Source) -> str:
    """Whole lines, where there are several."""
    content = source.content()
    if len(content) <= _OPENING:
        return f"{content}\n"
    return content[: content.rfind("\n", 0, _OPENING) + 1 or _OPENING]
