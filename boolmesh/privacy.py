"""What a run promised, in one sentence that claims no more than the method gives."""

from dataclasses import dataclass

from protocol import budget
from protocol.plan import Guarantee, Plan

_REVEALED = {
    "solutions": "the solutions",
    "count": "the number of solutions",
    "verdict": "whether there is a solution",
}


@dataclass(frozen=True)
class Privacy:
    guarantee: Guarantee
    epsilon: float | None
    summary: str
    sigma: float | None = None
    paper_epsilon: float | None = None
    committee: list[str] | None = None


def describe(plan: Plan) -> Privacy:
    if plan.method == "secure":
        a, b, c = committee = [plan.agents[member] for member in plan.committee]
        summary = (
            f"Parties who follow the protocol learn only {_REVEALED[plan.reveal]}, unless two of "
            f"the committee ({a}, {b} and {c}) pool what they saw; this is not proof against "
            "cheating, and not independently reviewed"
        )
        seeded = "; --seed does not touch its secrets" if plan.seed is not None else ""
        return Privacy("secure", None, f"{summary}{seeded}.", committee=committee)
    paper = None
    if plan.epsilon is None:
        summary = (
            "No equation or table is sent, but whoever reads the messages or takes part can work "
            "tables out; --method secure prevents that"
        )
    else:
        bound = f"ε = {plan.epsilon:.4g}"
        if plan.sigma and plan.rounds:
            paper = budget.paper_cost(plan.size, plan.runs, plan.rounds) / plan.sigma
            bound += f" (by the paper's bound, {paper:.4g})"
        summary = (
            f"One swapped entry of a table is hidden up to {bound}, "
            "but the equation as a whole is not"
        )
        if plan.epsilon >= budget.USELESS:
            summary = (
                f"Differential privacy holds only with {bound}, and so large an ε promises nothing"
            )
    if plan.seed is not None:
        summary += "; with --seed, the randomness is no secret"
        summary += ", so this run hides nothing" if plan.epsilon else ""
    return Privacy(plan.guarantee, plan.epsilon, summary + ".", plan.sigma, paper)
