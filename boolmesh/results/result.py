"""The result of a run, as `solve` returns it and the commands print it."""

import dataclasses
import json
import logging
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from typing import Any, Literal

from agent import methods
from agent.methods.declaration import Privacy
from coordinator.collector import Return
from protocol.errors import RunError
from protocol.plan import Plan
from protocol.solutions import Listing, Solutions

log = logging.getLogger("boolmesh")

FORMAT = 1
ONE_PROCESS = (
    "Under the virtual clock all agents shared one process, so their equations were not kept apart."
)
Outcome = Literal["satisfiable", "optimal", "unsatisfiable", "unknown"]


class Result:
    """The attributes are the keys of the JSON that docs/commands.md describes."""

    status: Outcome
    certain: bool
    variables: list[str]
    count: int | None
    cost: int | None
    method: str
    width: int | None
    agreed: bool | None
    rounds: int
    bytes: int
    resent: int
    seconds: float
    simulated_seconds: float | None
    faulty: list[str]
    decided_at: int | None
    privacy: Privacy

    def __init__(
        self,
        plan: Plan,
        returns: Mapping[int, Return],
        seconds: float,
        simulated_seconds: float | None = None,
    ) -> None:
        self._plan, self._returns = plan, returns
        self._method = method = methods.load(plan.method)
        self._private: dict[str, bool] = {}
        """Only at `boolmesh agent`: its private variables' values for the first solution."""
        self.certain = method.certain(plan)
        faulty = set(plan.settings.faulty)
        self.faulty = [plan.agents[index] for index in plan.settings.faulty]
        # A faulty agent on a host of its own has no other answer to show.
        sound = {index: each for index, each in returns.items() if index not in faulty} or returns
        reports = [each.report for each in returns.values()]
        answers = [(r.satisfiable, r.count, r.cost, r.digest) for r, _ in sound.values()]
        [(commonest, votes)] = Counter(answers).most_common(1)
        if self.certain and votes < len(answers):
            odd = next(i for i, answer in zip(sound, answers, strict=True) if answer != commonest)
            raise RunError(f"the agents disagree: {plan.agents[odd]} has another answer")
        report, self._solutions = list(sound.values())[answers.index(commonest)]
        self._lists = bool(report.digest)
        self.status = "optimal" if plan.settings.max_cost else "satisfiable"
        if not report.satisfiable:
            self.status = "unsatisfiable" if self.certain else "unknown"
        self.variables = list(plan.variables)
        self.count = None if method.guesses or report.count is None else int(report.count, 16)
        self.cost, self.decided_at = report.cost, report.decided_at
        self.method, self.width = plan.title, method.width(plan)
        heard_all = len(returns) == len(plan.agents)
        self.agreed = votes == len(answers) if heard_all or self.certain else None
        self.rounds = max(r.rounds for r, _ in sound.values())
        self.bytes = sum(sum(r.sent.values()) for r in reports)
        self.resent = sum(r.resent for r in reports)
        self.seconds = round(seconds, 4)
        self.simulated_seconds = simulated_seconds
        self.privacy = method.privacy(plan)
        if plan.clock == "virtual":
            summary = f"{self.privacy.summary} {ONE_PROCESS}"
            self.privacy = dataclasses.replace(self.privacy, summary=summary)
        kept = self._solutions.count
        if self._lists and self.count and kept < min(self.count, plan.listed or self.count):
            log.warning(f"only {kept:,} of the {self.count:,} solutions fit in a list")

    @cached_property
    def solutions(self) -> list[dict[str, bool]] | None:
        """Assignments by variable name, in ascending order, up to `max_solutions` of them."""
        if not self._lists:
            return None
        listed = [
            {name: bit == "1" for name, bit in zip(self.variables, bits, strict=True)}
            for chunk in listing(self)
            for bits in chunk
        ]
        if self._plan.max_solutions is None and len(listed) < (self.count or 0):
            warnings.warn(
                f"Result.solutions holds {len(listed):,} of the {self.count:,} solutions; "
                "max_solutions=0 lists all",
                stacklevel=3,
            )
        return listed

    @cached_property
    def agents(self) -> dict[str, dict[str, Any]]:
        agents = {}
        for index, (report, solutions) in self._returns.items():
            agents[self._plan.agents[index]] = entry = {
                "pid": report.pid,
                "neighbours": [self._plan.agents[peer] for peer in self._plan.graph[index]],
                "bytes_sent": sum(report.sent.values()),
                "peak_memory": report.peak_memory,
                "false_candidates": report.false_candidates,
                "resent": report.resent,
                "waiting": round(report.waiting, 4),
            }
            if not self.certain:
                entry["solutions"] = [s for chunk in _strings(self._plan, solutions) for s in chunk]
            if self._plan.settings.code:
                entry["notes"] = report.notes
        return agents

    def to_json(self) -> str:
        """What `boolmesh solve --json` prints."""
        return "".join(json_chunks(self))

    def __repr__(self) -> str:
        return f"<Result {self.status}, count={self.count}, certain={self.certain}>"

    def __str__(self) -> str:
        """What `boolmesh solve` prints."""
        from boolmesh.results import output

        return "".join(output.readable(self)).removesuffix("\n")

    def _repr_html_(self) -> str:
        from boolmesh.results import notebook

        return notebook.table(self)


def listing(result: Result) -> Iterator[list[str]]:
    """The listed solutions as strings of 0 and 1, a few thousand at a time."""
    return _strings(result._plan, result._solutions)


def first(result: Result, limit: int | None) -> Iterator[str]:
    """So many of the listed solutions, or all."""
    return islice(chain.from_iterable(listing(result)), limit)


def json_chunks(result: Result) -> Iterator[str]:
    """The JSON on one line, without ever holding all the solutions."""
    keys = ["status", "certain", "variables", "count"] + ["cost"] * bool(
        result._plan.settings.max_cost
    )
    before = {key: getattr(result, key) for key in keys}
    yield json.dumps({"format": FORMAT, **before})[:-1] + ', "solutions": '
    if result._lists:
        yield "["
        for position, chunk in enumerate(listing(result)):
            yield (', "' if position else '"') + '", "'.join(chunk) + '"'
        yield "]"
    else:
        yield "null"
    keys = ["method", "agreed", "rounds", "bytes", "resent", "seconds"]
    keys += [
        key
        for key in ("simulated_seconds", "width", "decided_at")
        if getattr(result, key) is not None
    ]
    if result.faulty:
        keys.append("faulty")
    after = {key: getattr(result, key) for key in keys}
    if result._private:
        after["private"] = result._private
    promise = dataclasses.asdict(result.privacy)
    after["privacy"] = {k: v for k, v in promise.items() if v is not None or k == "epsilon"}
    yield ", " + json.dumps({**after, "agents": _finite(result.agents)})[1:]


def _finite(value: Any) -> Any:
    """JSON has no number for what a method that diverges may note."""
    if isinstance(value, dict):
        return {key: _finite(inner) for key, inner in value.items()}
    if isinstance(value, list) and not (value and isinstance(value[0], str)):
        return [each if math.isfinite(each) else None for each in value]
    return value


def _strings(plan: Plan, solutions: Solutions | Listing) -> Iterator[list[str]]:
    width = len(plan.variables)
    for bits in solutions.rows(width, plan.listed):
        digits = (bits + ord("0")).tobytes().decode()
        yield [digits[row * width : (row + 1) * width] for row in range(len(bits))]
