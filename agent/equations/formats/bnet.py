"""Boolean networks in BoolNet's text: a rule `g, f` a line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from agent.equations.formats.rules import GeneNetwork, Syntax
from agent.equations.formula import NAME, NOT, WORDS, Op
from agent.equations.parser import COUNTING, CountingFunction
from agent.equations.system import System, check_lines
from protocol.errors import InputError, Place
from protocol.stored.text import Source

_GENE = rf"({NAME.pattern})|`([^`\n]+)`"
# A name such as IL-2 or Ca2+, which lacks the backticks that it needs.
_SIGNED = r"\w[\w.]*+(?:[-+/:']++[\w.]*+)++"
# Excel's `sep=`, a header with tabs, or `gene,` on a line that has no `agent:`.
SIGNATURE = re.compile(
    rf'"?(?:sep=|targets"?\t|(?:{_GENE}|{_SIGNED})"?[^\S\n]*[,;](?![^\n]*:))', re.IGNORECASE
)
_HEADER = re.compile(r"\s*(?:targets?[\s,;]+(?:factors?|functions?)\b.*|sep=.?)", re.IGNORECASE)
_TARGET = re.compile(rf"\s*(?:{_GENE})(?:\s*[,;]| *\t)")
_UNQUOTED = re.compile(rf"\s*({_SIGNED}|\w[\w.]*+(?: \w[\w.]*+)++)\s*[,;\t]")
_DASHED = re.compile(r"`[^`]*`|(\w[\w.]*+(?:-\w[\w.]*+)*+)")
# Quotes and comments, outside backticks.
_NOISE = re.compile(r'(`[^`]*`)|"|#.*')
_PROBABILITY = re.compile(r"[,;\t] *+([0-9]*[.,]?[0-9]+)$")
# The end of a whole formula: a name or a parenthesis, and no operator that is a word.
_COMPLETE = re.compile(r"[\w.`)](?<!\bnot|\band|\bxor)(?<!\bor)$", re.IGNORECASE)
FUNCTIONS = {
    "all": CountingFunction("none", lambda _, count: [Op("atleast", count)]),
    "any": CountingFunction("none", lambda _, count: [Op("atleast", 1)]),
    "maj": CountingFunction("none", lambda _, count: [Op("atleast", count // 2 + 1)]),
    "sumgt": CountingFunction("last", lambda k, _: [Op("atleast", k + 1)]),
    "sumlt": CountingFunction("last", lambda k, _: [Op("atleast", k), NOT]),
    "sumis": CountingFunction("last", lambda k, _: [Op("exactly", k)]),
    **COUNTING,
}


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    check_lines(source)
    network = GeneNetwork(source, variables)
    bodies = {}
    for line in _rule_lines(source):
        target = _TARGET.match(line.text)
        if not target or (target[1] or "").isdigit():
            if unquoted := _UNQUOTED.match(line.text):
                raise _needs_backticks(line, unquoted)
            raise InputError("expected a rule of the form 'target, formula'", line.at(0))
        gene = target[1] or target[2]
        line = _without_probability(line, target.end())
        network.target(gene, line.at(target.start(1) if target[1] else target.start(2)))
        bodies[gene] = line, target.end()
    syntax = Syntax(network, NAME.pattern, list(WORDS), FUNCTIONS)
    for gene, (line, start) in bodies.items():
        if "-" in line.text:
            words = _DASHED.finditer(line.text, start)
            if word := next((match for match in words if "-" in (match[1] or "")), None):
                raise _needs_backticks(line, word)
        network.rules[gene] = syntax.parse(line, start)
    return network.system()


def _rule_lines(source: Source) -> Iterator[Place]:
    """The lines without the header, or the quotes and empty cells that spreadsheets add."""
    first = True
    for line in source.lines():
        # Spaces in place of quotes keep the columns right.
        text = _NOISE.sub(lambda match: match[1] or " ", line.text).rstrip().rstrip(" \t,;")
        if text and not (first and _HEADER.fullmatch(text)):
            first = False
            yield replace(line, text=text)


def _without_probability(line: Place, start: int) -> Place:
    """A number in a cell after a whole formula is the rule's probability."""
    last = _PROBABILITY.search(line.text, start)
    if not last or not _COMPLETE.search(line.text[start : last.start()].rstrip()[-4:]):
        return line
    if float(last[1].replace(",", ".")) != 1:
        cause = "a probabilistic network has no one set of steady states"
        raise InputError(cause, line.at(last.start(1)))
    return replace(line, text=line.text[: last.start()])


def _needs_backticks(line: Place, name: re.Match[str]) -> InputError:
    cause = "a name with signs or spaces goes in backticks wherever it stands"
    return InputError(cause, line.at(name.start(1)), f"`{name[1]}`")
