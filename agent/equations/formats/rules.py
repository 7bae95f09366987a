"""What the formats of gene networks share. A rule f for the gene g is the equation g = f."""

import logging
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from agent.equations.formula import IFF, Formula
from agent.equations.parser import MAX_SYMBOLS, CountingFunction, Parser
from agent.equations.system import System, check_count, check_variables
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

MAX_WORDS = MAX_SYMBOLS // 2
_CONSTANTS = ("true", "false")
_CALL = re.compile(r"\s*\(")


class GeneNetwork:
    """The genes in the order in which they come up, and their rules."""

    def __init__(self, source: Source, variables: Sequence[str] | None) -> None:
        self.genes: dict[str, None] = {}
        self.targets: dict[str, Place] = {}
        self.rules: dict[str, Formula] = {}
        self._place = Place(source.name)
        self._variables = variables
        self.declared = None if variables is None else set(variables)

    def add(self, gene: str, place: Place) -> None:
        """A gene that no rule need use."""
        self.genes[gene] = None
        check_count(len(self.genes), place)

    def use(self, gene: str, place: Place, role: str = "variable") -> str:
        if self.declared is not None and gene not in self.declared:
            raise InputError(f"this {role} is not among the declared variables", place, gene)
        self.add(gene, place)
        return sys.intern(gene)

    def target(self, gene: str, place: Place) -> None:
        if gene in self.targets:
            cause = f"a second rule for the target of line {self.targets[gene].line}"
            raise InputError(cause, place, gene)
        self.targets[self.use(gene, place, "target")] = place

    def system(self) -> System:
        if not self.rules:
            raise InputError("it is empty: there is no rule in it", self._place)
        variables = list(self.genes) if self._variables is None else self._variables
        return System(
            check_variables(variables, self._place),
            [(gene, [gene, *rule, IFF]) for gene, rule in self.rules.items()],
            places=[self.targets[gene] for gene in self.rules],
        )


class Syntax:
    """Parses one file's rules, whose names are spelled as their format says.

    The parser sees an `x` for each gene, so no name is taken for a range, an index or a keyword.
    """

    def __init__(
        self,
        network: GeneNetwork,
        name: str,
        keywords: Sequence[str],
        functions: Mapping[str, CountingFunction],
        operators: Mapping[int, int] | None = None,
        mentioned: Collection[str] = (),
    ) -> None:
        """`operators` translates the signs that mean something else to the parser.

        `mentioned` are the genes that the file names outside its rules. Like the targets and the
        declared variables, they are genes even where they spell a keyword.
        """
        self._network = network
        self._keywords = keywords
        self._functions = functions
        self._operators = operators or {}
        declared = (name for name in network.declared or () if name.lower() in _CONSTANTS)
        self._genes = {*network.targets, *mentioned, *declared}
        self._token = re.compile(rf"({name})|`([^`]+)`|\[")
        self._parser = Parser(None, functions)
        self._words = 0
        self._warned = False

    def parse(self, line: Place, start: int) -> Formula:
        genes: list[str] = []

        def hide(match: re.Match[str]) -> str:
            word = match[1]
            offset = start + match.start()
            gene = word or match[2]
            self._words += 1
            if self._words > MAX_WORDS:
                cause = f"the rules are too long: the limit is {MAX_WORDS:,} words"
                raise InputError(cause, line.at(offset))
            if not gene:
                cause = "a rule cannot look back in time, and a name with '[' goes in backticks"
                raise InputError(cause, line.at(offset))
            is_keyword = word and word.lower() in self._keywords
            if is_keyword and word.lower() in _CONSTANTS:
                self._warn_of_constant(word, line, start)
            if word and (word.isdigit() or (is_keyword and word not in self._genes)):
                return word
            if _CALL.match(line.text, start + match.end()):
                if self._functions:
                    return match[0]
                cause = "a network with an unknown function has no one set of steady states"
                raise InputError(cause, line.at(offset), gene)
            if gene not in self._network.genes:
                self._network.use(gene, line.at(offset))
            genes.append(sys.intern(gene))
            return "x".ljust(len(match[0]))

        hidden = self._token.sub(hide, line.text[start:])
        try:
            text = line.text[:start] + hidden.translate(self._operators)
            self._parser.feed(replace(line, text=text), start, {})
            formula = self._parser.finish()
        except InputError as error:
            assert error.place
            offset = error.place.column - 1
            token = self._token.match(line.text, offset)
            found = token[0] if token else line.text[offset : offset + len(error.found)]
            raise InputError(error.cause, line.at(offset), error.found and found) from None
        # Postfix order keeps the operands in the order of the text.
        names = iter(genes)
        return [next(names) if isinstance(item, str) else item for item in formula]

    def _warn_of_constant(self, word: str, line: Place, start: int) -> None:
        """Genes are named in capitals, and a constant is seldom of use within a longer rule."""
        if self._warned:
            return
        if word in self._genes:
            reading = "a gene, since there is one of that name; write the constants as 1 and 0"
        elif word.isupper() or line.text[start:].strip(" \t()") != word:
            reading = "the constant; a gene of that name goes in backticks"
        else:
            return
        self._warned = True
        log.warning("%s: a word for true or false is read as %s", line, reading)
