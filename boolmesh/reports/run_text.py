"""A run's record as text for people."""

import textwrap
from collections import defaultdict
from collections.abc import Generator, Iterator
from itertools import compress

import numpy as np

from agent.equations.model import Choice
from boolmesh.quantities import amount, counted, spelled
from boolmesh.reports import side_by_side
from boolmesh.reports.terminal import WIDTH, aligned, cells, labelled
from boolmesh.results.run import RunRecord
from protocol.errors import printable
from protocol.plan import TABLE_VARIABLES

FAULTY_NAMED = 8


def headline(run: RunRecord) -> str:
    if run.status == "unknown":
        return "Unknown: no solution was found, but this run cannot rule one out"
    if run.status == "unsatisfiable":
        plain = "plain " if run.plan.settings.max_cost else ""
        return f"Unsatisfiable: the {plain}equations have no common solution"
    if not run.certain:
        found = counted(run.count, "solution") if run.count else "one assignment"
        return f"Not certain: {found} found, which may be wrong or incomplete"
    if run.cost is not None:
        reached = f", for {counted(run.count, 'assignment')}" if run.count else ""
        return f"Optimal: the least cost is {run.cost:,}{reached}"
    if run.plan.settings.reveal == "first":
        return "Satisfiable: this is one solution, and there may be more"
    return f"Satisfiable: {counted(run.count, 'solution')}" if run.count else "Satisfiable"


def costs(run: RunRecord) -> str:
    plan = run.plan
    network = f"{counted(len(plan.agents), 'agent')}, {counted(len(plan.edges), 'link')}"
    if run.width is not None:
        size = counted(len(plan.variables), "bit" if run.model.choices else "variable")
        network += f", {size}, width {run.width}"
    rounds = counted(run.rounds, "offer" if plan.timing == "gossip" else "round")
    resent = f" ({counted(run.resent, 'message')} resent)" if run.resent else ""
    simulated = "" if run.simulated_seconds is None else f" ({run.simulated_seconds:g} s simulated)"
    sent = f"{amount(run.bytes)} sent{resent}"
    return f"{plan.title}, {network}: {rounds}, {sent}, {run.seconds:.2f} s{simulated}"


def remarks(run: RunRecord) -> Iterator[str]:
    if run.agreed is False:
        yield "The agents disagree. This is the most common answer; --json gives each agent's."
    if run.faulty:
        more = f" and {len(run.faulty) - FAULTY_NAMED:,} more" if run.faulty[FAULTY_NAMED:] else ""
        yield f"Faulty, and not counted: {', '.join(run.faulty[:FAULTY_NAMED])}{more}."
    if run.decided_at:
        yield f"Algorithm 4 gave its verdict at step {run.decided_at}."
    if run.status == "unsatisfiable":
        how = "" if "relax" in run.method.options else ", with probe or secure,"
        yield f"--relax{how} finds the assignments that break the fewest equations."


def lines(run: RunRecord) -> Iterator[str]:
    yield headline(run) + "\n"
    shown = yield from _solutions(run)
    if shown and run.count and shown < run.count:
        advice = "--max-solutions K lists K" if run.width else "--max-solutions 0 lists all"
        yield f"  … and {spelled(run.count - shown)} more; {advice}\n"
    yield from _own(run)
    yield "\n"
    yield from (f"{remark}\n" for remark in remarks(run))
    yield costs(run) + "\n"
    summary = f"Privacy: {run.privacy.summary}"
    yield textwrap.fill(summary, WIDTH, break_on_hyphens=False) + "\n"


def value_widths(run: RunRecord) -> dict[str, int]:
    """For each public name, the columns that its longest value takes."""
    widths = dict.fromkeys(side_by_side.names(run), len("yes") if run.model.has_values else 1)
    for name, named in run.model.named.items():
        has_names = isinstance(named, Choice) and not named.numeric
        texts = named.values if isinstance(named, Choice) and has_names else (named.low, named.high)
        widths[name] = max(cells(str(text)) for text in texts)
    return widths


def _own(run: RunRecord) -> Iterator[str]:
    """What only this party is told."""
    if run.private:
        yield "\n  Your private variables, to go with the first solution:\n"
        truths = all(isinstance(value, bool) for value in run.private.values())
        alike = defaultdict[str, list[str]](list)
        for name, value in run.private.items():
            alike[str(int(bool(value))) if truths else side_by_side.shown(value)].append(name)
        yield from (labelled(value, alike[value]) for value in sorted(alike, reverse=True))
    if run.broken:
        yield "\n  The first solution breaks these preferences of yours:\n"
        for place, cost in run.broken:
            line = textwrap.shorten(
                printable(place.text.replace("\t", " ")), WIDTH, placeholder="…"
            )
            yield f"  {place}, at a cost of {cost:,}{f': {line}' if line else ''}\n"
    elif run.broken is not None:
        yield "\n  The first solution breaks no preference of yours.\n"


def _solutions(run: RunRecord) -> Generator[str, None, int]:
    """Returns how many it showed, as the functions below do."""
    if not run.model.has_values:
        return _columns(run) if len(run.plan.variables) > TABLE_VARIABLES else _rows(run)
    widths = [max(cells(name), width) for name, width in value_widths(run).items()]
    return _values(run, widths) if sum(widths) + 2 * len(widths) <= WIDTH else _columns(run)


def _values(run: RunRecord, widths: list[int]) -> Generator[str, None, int]:
    shown = 0
    for row in side_by_side.rows(run, None):
        if not shown:
            yield f"\n  {aligned(side_by_side.names(run), widths)}\n"
        yield f"  {aligned(row, widths)}\n"
        shown += 1
    return shown


def _columns(run: RunRecord) -> Generator[str, None, int]:
    """The values take at most half of a line, and leave the rest to the names."""
    shown, asked = 0, run.plan.max_solutions is not None
    fitting = WIDTH // 2 // (max(value_widths(run).values()) + 1)
    columns = min(max(fitting, 1), side_by_side.COLUMNS)
    for block in side_by_side.blocks(run, None if asked else columns, columns):
        count = len(block[0][0])
        if count + shown > 1:
            yield f"\n  Solutions {shown + 1:,} to {shown + count:,}, a column each:\n"
        widths = [max(cells(values[column]) for values, _ in block) for column in range(count)]
        yield "\n" + "".join(labelled(aligned(row, widths, " "), names) for row, names in block)
        shown += count
    return shown


def _rows(run: RunRecord) -> Generator[str, None, int]:
    """As a table where that fits."""
    names, shown = run.plan.variables, 0
    widths = [cells(name) for name in names]
    as_table = sum(widths) + 2 * len(widths) <= WIDTH
    for chunk in run.chunks() if names else ():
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
