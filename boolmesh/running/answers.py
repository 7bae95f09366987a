"""From what the agents handed in to the record of their run."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Mapping

from agent import methods
from agent.equations.statements import model_of
from boolmesh.results.run import Outcome, RunRecord
from coordinator.collector import Return
from protocol.errors import RunError
from protocol.plan import Plan

log = logging.getLogger("boolmesh")

ONE_PROCESS = (
    "Under the virtual clock all agents shared one process, so their equations were not kept apart."
)


def record_of(
    plan: Plan,
    returns: Mapping[int, Return],
    seconds: float,
    simulated_seconds: float | None = None,
) -> RunRecord:
    """The answer is the commonest among the sound agents. If it is certain, all must have it."""
    method = methods.load(plan.method)
    certain, faulty = method.certain(plan), set(plan.settings.faulty)
    # A faulty agent on a host of its own has no other answer to show.
    sound = {index: each for index, each in returns.items() if index not in faulty} or returns
    answers = [(r.satisfiable, r.count, r.cost, r.digest) for r, _ in sound.values()]
    [(commonest, votes)] = Counter(answers).most_common(1)
    if certain and votes < len(answers):
        odd = next(i for i, answer in zip(sound, answers, strict=True) if answer != commonest)
        raise RunError(f"the agents disagree: {plan.agents[odd]} has another answer")
    report, solutions = list(sound.values())[answers.index(commonest)]

    status: Outcome = "optimal" if plan.settings.max_cost else "satisfiable"
    if not report.satisfiable:
        status = "unsatisfiable" if certain else "unknown"
    count = None if method.guesses or report.count is None else int(report.count, 16)
    if report.digest and count and solutions.count < min(count, plan.listed or count):
        log.warning(f"only {solutions.count:,} of the {count:,} solutions fit in a list")
    privacy = method.privacy(plan)
    if plan.clock == "virtual":
        privacy = dataclasses.replace(privacy, summary=f"{privacy.summary} {ONE_PROCESS}")
    heard_all = len(returns) == len(plan.agents)
    return RunRecord(
        plan=plan,
        model=model_of(plan),
        method=method,
        returns=returns,
        status=status,
        certain=certain,
        count=count,
        cost=int(report.cost, 16) if isinstance(report.cost, str) else report.cost,
        solutions=solutions if report.digest else None,
        width=method.width(plan),
        agreed=votes == len(answers) if heard_all or certain else None,
        rounds=max(r.rounds for r, _ in sound.values()),
        bytes=sum(sum(r.sent.values()) for r, _ in returns.values()),
        resent=sum(r.resent for r, _ in returns.values()),
        seconds=round(seconds, 4),
        simulated_seconds=simulated_seconds,
        faulty=tuple(plan.agents[index] for index in plan.settings.faulty),
        decided_at=report.decided_at,
        privacy=privacy,
    )
