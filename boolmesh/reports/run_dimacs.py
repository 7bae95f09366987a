"""A run's record as SAT and MaxSAT solvers print theirs."""

from collections.abc import Iterator

from agent.equations.model import Value
from boolmesh.reports import run_text
from boolmesh.results.run import RunRecord

_VERDICTS = {
    "satisfiable": ("SATISFIABLE", 10),
    "unsatisfiable": ("UNSATISFIABLE", 20),
    "optimal": ("OPTIMUM FOUND", 30),
    "unknown": ("UNKNOWN", 0),
}


def verdict(run: RunRecord) -> tuple[str, int]:
    """The `s` line's word and the exit status. Scripts read no comment, so doubt goes here."""
    return _VERDICTS[run.status if run.certain else "unknown"]


def lines(run: RunRecord) -> Iterator[str]:
    yield f"c {run_text.headline(run)}\nc {run_text.costs(run)}\nc {run.privacy.summary}\n"
    for number, name in enumerate(run.plan.variables, 1):
        if name != f"x{number}":
            yield f"c variable {number} is {name}\n"
    for name, value in run.private.items():
        yield f"c private {name} is {_spelled(value)}\n"
    for place, cost in run.broken or ():
        yield f"c broken at a cost of {cost}: {place}\n"
    for solution in run.values(1) if run.model.has_values else ():
        yield from (f"c value {name} is {_spelled(solution[name])}\n" for name in run.model.named)
    if run.cost is not None:
        yield f"o {run.cost}\n"
    yield f"s {verdict(run)[0]}\n"
    mark = "v" if run.certain else "c candidate"
    literals = [{"0": f"-{i} ", "1": f"{i} "} for i in range(1, len(run.plan.variables) + 1)]
    # Readers take all `v` lines for one model, so there are more only on request.
    for bits in run.first(1 if run.plan.max_solutions is None else None):
        spelled = "".join(map(dict.__getitem__, literals, bits)) + "0"
        yield f"{mark} {spelled if run.cost is None else bits}\n"


def _spelled(value: Value) -> Value:
    return int(value) if isinstance(value, bool) else value
