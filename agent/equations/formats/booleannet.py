"""Boolean networks in BooleanNet's text: initial values `g = True`, and rules `g* = f`."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

from agent.equations.formats.rules import GeneNetwork, Syntax
from agent.equations.system import System, check_lines
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

# As in `Ca2+c` and `IL-2`.
_NAME = r"\w(?:[\w.+]|-(?!>))*+"
# A rank says when a rule is applied, which changes no steady state.
_RULE = rf"(?:[0-9]++\s*+:\s*+)?({_NAME})[^\S\n]*+\*[^\S\n]*+="
# Initial values and comments, and then a rule.
SIGNATURE = re.compile(rf"(?:(?:{_NAME}[^\S\n]*+=|#).*+\s++){{0,200000}}+{_RULE}")
_TARGET = re.compile(rf"\s*+{_RULE}")
# `a = b = True`, or `a = (1.0, 1.0, 0.5)` for the piecewise linear mode.
_INITIAL = re.compile(
    rf"((?:\s*+{_NAME}\s*+=)++)\s*+(?:true|false|random|[01]|\([-+0-9.,\s]*+\))\s*+", re.IGNORECASE
)
_KEYWORDS = ("not", "and", "or", "xor", "true", "false")


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    check_lines(source)
    network = GeneNetwork(source, variables)
    bodies = {}
    started = GeneNetwork(source, None)
    first = None
    for line in source.lines():
        line = replace(line, text=line.text.partition("#")[0])
        if (target := _TARGET.match(line.text)) and not target[1].isdigit():
            network.target(target[1], line.at(target.start(1)))
            bodies[target[1]] = line, target.end()
        elif initial := _INITIAL.fullmatch(line.text):
            first = first or line
            for name in re.finditer(_NAME, initial[1]):
                started.add(name[0], line)
        else:
            raise InputError("expected a rule 'g* = formula' or a value 'g = True'", line.at(0))
    syntax = Syntax(network, _NAME, _KEYWORDS, {}, mentioned=started.genes)
    for gene, (line, start) in bodies.items():
        network.rules[gene] = syntax.parse(line, start)
        if "Random" in network.genes and "Random" not in bodies:
            raise InputError("a network with a random rule has no one set of steady states", line)
    for gene in started.genes:
        network.add(gene, Place(source.name))
    if first:
        log.warning("%s: initial values are not used; a gene without a rule is a free input", first)
    return network.system()
