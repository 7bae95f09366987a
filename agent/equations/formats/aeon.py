"""Boolean networks in AEON's text: regulations such as `a -| g`, and rules `$g: f`."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from agent.equations.formats.rules import GeneNetwork, Syntax
from agent.equations.formula import AND, XOR, variables_of
from agent.equations.system import System, check_lines
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

_NAME = r"[\w{}]++"
# Activations alone are equations too, so it takes a rule or another arrow to tell.
SIGNATURE = re.compile(
    # Activations `a -> g` and comments, and then `$g:`, `a -|`, `a -?` or `a ->?`.
    rf"(?:(?:{_NAME}[^\S\n]*+->[^\S\n]*+{_NAME}|#.*+)\s++){{0,200000}}+"
    rf"(?:\$\s*+{_NAME}\s*+:|{_NAME}[^\S\n]*+-(?:[|?]|>\?))"
)
_REGULATION = re.compile(rf"\s*+({_NAME})\s*+(-[>|?]\??)\s*+({_NAME})\s*+")
_TARGET = re.compile(rf"\s*+\$\s*+({_NAME})\s*+:")
# In AEON `^` binds more tightly than `&`, so the two change places for the parser, and back.
_SWAP = str.maketrans("^&∧⊕", "&^⊕∧")
_SWAP_BACK = {AND: XOR, XOR: AND}


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    check_lines(source)
    network = GeneNetwork(source, variables)
    bodies = {}
    mentioned = GeneNetwork(source, None)
    regulated: dict[str, Place] = {}
    for line in source.lines():
        line = replace(line, text=line.text.partition("#")[0])
        if target := _TARGET.match(line.text):
            network.target(_gene(target, 1, line), line.at(target.start(1)))
            bodies[target[1]] = line, target.end()
        elif regulation := _REGULATION.fullmatch(line.text):
            regulator, arrow, gene = regulation.groups()
            for end in (1, 3):
                mentioned.add(_gene(regulation, end, line), line)
            # The one function that fits a lone self-activation keeps the gene as it is.
            if (regulator, arrow) != (gene, "->") and gene not in regulated:
                regulated[gene] = line.at(regulation.start(3))
        else:
            raise InputError("expected a regulation 'a -> g' or a rule '$g: formula'", line.at(0))
    if gene := next((gene for gene in regulated if gene not in bodies), None):
        cause = "this gene has regulators but no rule, so there is no one set of steady states"
        raise InputError(cause, regulated[gene], gene)
    syntax = Syntax(network, _NAME, ("true", "false"), {}, _SWAP, mentioned.genes)
    for gene, (line, start) in bodies.items():
        rule = syntax.parse(line, start)
        network.rules[gene] = [x if isinstance(x, str) else _SWAP_BACK.get(x, x) for x in rule]
    _warn_of_parameters(network, mentioned.genes, {g: line for g, (line, _) in bodies.items()})
    for gene in mentioned.genes:
        network.add(gene, Place(source.name))
    return network.system()


def _warn_of_parameters(
    network: GeneNetwork, regulating: Collection[str], lines: Mapping[str, Place]
) -> None:
    """To AEON, a name in a rule that is no variable of the network is an unknown constant."""
    found = {
        name: lines[gene]
        for gene, rule in reversed(network.rules.items())
        for name in variables_of([rule])
        if name not in regulating and name not in network.rules
    }
    if found:
        names = [name for name in network.genes if name in found]
        # What a party's own file reads is its secret, and stays out of its log.
        listed = f": {', '.join(names[:5])}" if network.declared is None else ""
        log.warning(
            "%s: a name with no regulation and no rule is a parameter in AEON, and a free input "
            "here, so the steady states for all its values are counted together%s",
            *(found[names[0]], listed),
        )


def _gene(match: re.Match[str], group: int, line: Place) -> str:
    if match[group].isdigit():
        raise InputError("a gene's name cannot be a number", line.at(match.start(group)))
    return match[group]
