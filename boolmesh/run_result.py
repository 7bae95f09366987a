"""The result of a run, as `solve` returns it."""

import warnings
from functools import cached_property
from typing import Any

from agent.equations.model import Value
from agent.methods.declaration import Privacy
from boolmesh.reports import run_json, run_notebook, run_text
from boolmesh.results.run import Outcome, RunRecord


class Result:
    """What `solve` found. Its attributes are the keys of the JSON of `boolmesh solve --json`.

    Attributes:
        status: "satisfiable", "optimal", "unsatisfiable", or if not `certain`, "unknown".
        certain: Whether the method's answer is exact.
        variables: The Boolean variables in order. A `var` stands here as the bits of its code.
        count: How many solutions there are, or None where the run does not open that.
        cost: The least weight of broken preferences, where that was sought.
        method: The method's name.
        width: Under `wide`, the width of the tree decomposition.
        agreed: Whether all sound agents have the same answer.
        rounds: The most rounds that a sound agent took.
        bytes: What all agents sent.
        resent: How many messages were retransmitted.
        seconds: The run's wall-clock time.
        simulated_seconds: Its time under the virtual clock, or else None.
        faulty: The agents that were made faulty. Their answers do not count.
        decided_at: Under `sat`, the step of Algorithm 4 that gave the verdict.
        privacy: What the run promises, with one sentence as its `summary`.
    """

    def __init__(self, run: RunRecord) -> None:
        self._run = run
        self.status: Outcome = run.status
        self.certain: bool = run.certain
        self.variables: list[str] = list(run.plan.variables)
        self.count: int | None = run.count
        self.cost: int | None = run.cost
        self.method: str = run.plan.title
        self.width: int | None = run.width
        self.agreed: bool | None = run.agreed
        self.rounds: int = run.rounds
        self.bytes: int = run.bytes
        self.resent: int = run.resent
        self.seconds: float = run.seconds
        self.simulated_seconds: float | None = run.simulated_seconds
        self.faulty: list[str] = list(run.faulty)
        self.decided_at: int | None = run.decided_at
        self.privacy: Privacy = run.privacy

    @cached_property
    def solutions(self) -> list[dict[str, Value]] | None:
        """Each public name's value, in ascending order, up to `max_solutions` assignments.

        A value is a bool, or for a `var` or a `let` a number or a string. None if none is opened.
        """
        if self._run.solutions is None:
            return None
        listed = list(self._run.values())
        if self._run.plan.max_solutions is None and len(listed) < (self.count or 0):
            warnings.warn(
                f"Result.solutions holds {len(listed):,} of the {self.count:,} solutions; "
                "max_solutions=0 lists all",
                stacklevel=3,
            )
        return listed

    @cached_property
    def agents(self) -> dict[str, dict[str, Any]]:
        """By name, what each agent sent and used, and where answers may differ, its own."""
        return run_json.agents(self._run)

    def to_json(self) -> str:
        """What `boolmesh solve --json` prints."""
        return "".join(run_json.chunks(self._run))

    def __repr__(self) -> str:
        return f"<Result {self.status}, count={self.count}, certain={self.certain}>"

    def __str__(self) -> str:
        """What `boolmesh solve` prints."""
        return "".join(run_text.lines(self._run)).removesuffix("\n")

    def _repr_html_(self) -> str:
        return run_notebook.html(self._run)
