"""Private variables that are only ever counted together, of which just the number matters.

A decision diagram that counts m variables has about m² nodes, and adding them one at a time builds
m such diagrams. But if nothing tells them apart, they can be tied into blocks of 1, 2, 4, … and the
rest, each all true or all false. The blocks still reach every count from 0 to m, so no answer and
no cost changes, and only about log m variables are left.
"""

from collections.abc import Iterator, Sequence

from agent.equations.formula import BINDING, FALSE, NOT, PLUS, TRUE, Formula, Op, is_private


def tied(formulas: Sequence[Formula]) -> tuple[list[Formula], dict[str, str]]:
    """The formulas over each block's first variable, and that variable for each of the others."""
    sizes: dict[str, int] = {}
    leaders: dict[str, str] = {}
    for names in _interchangeable(formulas):
        # The block that starts at 2^i − 1 has 2^i variables.
        for digit in range(len(names).bit_length()):
            first, *others = names[(1 << digit) - 1 : (2 << digit) - 1]
            if others:
                sizes[first] = 1 + len(others)
                leaders |= dict.fromkeys(others, first)

    def rewritten(formula: Formula) -> Iterator[str | Op]:
        for item, negated in _items(formula):
            if item in leaders:
                yield FALSE
                continue
            yield from [item, NOT] if negated else [item]
            if isinstance(item, str) and item in sizes:
                yield Op("times", sizes[item])

    return [list(rewritten(formula)) for formula in formulas], leaders


def _items(formula: Formula) -> Iterator[tuple[str | Op, bool]]:
    """A variable and the `!` right after it are one item."""
    negated = False
    for item, following in zip(formula, [*formula[1:], None], strict=True):
        if negated:
            negated = False
        else:
            negated = isinstance(item, str) and following == NOT
            yield item, negated


def _interchangeable(formulas: Sequence[Formula]) -> list[list[str]]:
    """The private variables, by the sums of which they or their negations are plain terms.

    Any other use counts as a sum of that one term, which no second variable can share.
    """
    uses: dict[str, list[tuple[int, bool]]] = {}
    sums = 0

    def close(terms: list[tuple[str, bool]]) -> None:
        nonlocal sums
        sums += 1
        for name, negated in terms:
            uses.setdefault(name, []).append((sums, negated))

    for formula in formulas:
        stack: list[list[tuple[str, bool]]] = []
        for item, negated in _items(formula):
            if isinstance(item, str):
                stack.append([(item, negated)] if is_private(item) else [])
            elif item in (FALSE, TRUE):
                stack.append([])
            elif item == PLUS:
                shorter, longer = sorted((stack.pop(), stack.pop()), key=len)
                longer += shorter
                stack.append(longer)
            else:
                for _ in range(2 if item in BINDING else 1):
                    close(stack.pop())
                stack.append([])
        close(stack.pop())
    classes: dict[tuple[tuple[int, bool], ...], list[str]] = {}
    for name, found in uses.items():
        classes.setdefault(tuple(sorted(found)), []).append(name)
    return list(classes.values())
