"""A result as text for people."""

import textwrap
import unicodedata
from collections.abc import Generator, Iterator, Sequence
from itertools import compress

import numpy as np

from boolmesh.results import contrast
from boolmesh.results.result import Result, listing
from boolmesh.running.sizing import amount

WIDTH = 100
MAX_DIGITS = 54


def counted(number: int, noun: str) -> str:
    return f"{spelled(number)} {noun}{'' if number == 1 else 's'}"


def spelled(number: int) -> str:
    """Exactly, as long as that fits a line."""
    digits = str(number)
    if len(digits) <= MAX_DIGITS:
        return f"{number:,}"
    return f"about {digits[0]}.{digits[1:4]} × 10^{len(digits) - 1}"


def headline(result: Result) -> str:
    if result.status == "unknown":
        return "Unknown: no solution was found, but this run cannot rule one out"
    if result.status == "unsatisfiable":
        plain = "plain " if result._plan.settings.max_cost else ""
        return f"Unsatisfiable: the {plain}equations have no common solution"
    if not result.certain:
        found = counted(result.count, "solution") if result.count else "one assignment"
        return f"Not certain: {found} found, which may be wrong or incomplete"
    if result.cost is not None:
        reached = f", for {counted(result.count, 'assignment')}" if result.count else ""
        return f"Optimal: the least cost is {result.cost:,}{reached}"
    if result._plan.settings.reveal == "first":
        return "Satisfiable: this is one solution, and there may be more"
    return f"Satisfiable: {counted(result.count, 'solution')}" if result.count else "Satisfiable"


def costs(result: Result) -> str:
    plan = result._plan
    network = f"{counted(len(plan.agents), 'agent')}, {counted(len(plan.edges), 'link')}"
    if result.width is not None:
        network += f", {counted(len(plan.variables), 'variable')}, width {result.width}"
    rounds = counted(result.rounds, "offer" if plan.timing == "gossip" else "round")
    resent = f" ({counted(result.resent, 'message')} resent)" if result.resent else ""
    return (
        f"{result.method}, {network}: {rounds}, "
        f"{amount(result.bytes)} sent{resent}, {result.seconds:.2f} s"
    )


def remarks(result: Result) -> Iterator[str]:
    if result.agreed is False:
        yield "The agents disagree. This is the most common answer; --json gives each agent's."
    if result.decided_at:
        yield f"Algorithm 4 gave its verdict at step {result.decided_at}."
    if result.status == "unsatisfiable":
        how = "" if "relax" in result._method.options else ", with probe or secure,"
        yield f"--relax{how} finds the assignments that break the fewest equations."


def readable(result: Result) -> Iterator[str]:
    yield headline(result) + "\n"
    shown = yield from (_columns if contrast.is_wide(result) else _rows)(result)
    if shown and result.count and shown < result.count:
        advice = "--max-solutions K lists K" if result.width else "--max-solutions 0 lists all"
        yield f"  … and {spelled(result.count - shown)} more; {advice}\n"
    if private := result._private:
        yield "\n  Your private variables, to go with the first solution:\n"
        for value in sorted(set(private.values()), reverse=True):
            yield _names(str(int(value)), [name for name in private if private[name] == value])
    yield "\n"
    yield from (f"{remark}\n" for remark in remarks(result))
    yield costs(result) + "\n"
    summary = f"Privacy: {result.privacy.summary}"
    yield textwrap.fill(summary, WIDTH, break_on_hyphens=False) + "\n"


def _columns(result: Result) -> Generator[str, None, int]:
    """Returns how many solutions it showed."""
    shown, asked = 0, result._plan.max_solutions is not None
    for block in contrast.blocks(result, None if asked else contrast.COLUMNS):
        count = len(block[0][0])
        if count + shown > 1:
            yield f"\n  Solutions {shown + 1:,} to {shown + count:,}, a column each:\n"
        yield "\n" + "".join(_names(" ".join(digits), names) for digits, names in block)
        shown += count
    return shown


def _rows(result: Result) -> Generator[str, None, int]:
    """As a table where that fits. Returns how many solutions it showed."""
    names, shown = result.variables, 0
    widths = [_cells(name) for name in names]
    as_table = sum(widths) + 2 * len(widths) <= WIDTH
    for chunk in listing(result) if names else ():
        if not shown:
            yield f"\n  {'  '.join(names) if as_table else 'The true variables of each:'}\n"
        if as_table:
            yield _table(chunk, widths)
        else:
            trues = (", ".join(compress(names, map(int, bits))) for bits in chunk)
            yield "".join(f"  {line or '(none)'}\n" for line in trues)
        shown += len(chunk)
    return shown


def _table(solutions: list[str], widths: list[int]) -> str:
    """Each digit under the end of its variable's name."""
    ends = np.cumsum([width + 2 for width in widths])
    rows = np.full((len(solutions), ends[-1] + 1), ord(" "), np.uint8)
    rows[:, ends - 1] = np.frombuffer("".join(solutions).encode(), np.uint8).reshape(len(rows), -1)
    rows[:, -1] = ord("\n")
    return rows.tobytes().decode()


def _names(label: str, names: Sequence[str]) -> str:
    """A list after a label, in lines that never cut a name."""
    lines = [f"  {label} "]
    for name in [f"{name}," for name in names[:-1]] + [names[-1]]:
        if len(lines[-1]) + 1 + len(name) > WIDTH:
            lines.append(" " * (len(label) + 3))
        lines[-1] += f" {name}"
    return "\n".join(lines) + "\n"


def _cells(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
