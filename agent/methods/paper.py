"""What the paper's four algorithms have in common: their parameters and their costs."""

from agent.consensus import recursion
from agent.methods.declaration import Fields, GivenOptions
from protocol import schedule
from protocol.errors import InputError
from protocol.plan import Plan
from protocol.settings import PaperSettings

OPTIONS = ("runs", "rounds", "step")
DEFAULT_ROUNDS = 500
"""For the algorithms that are defined by their number of rounds. It is Example 5's T."""


def parameters(plan: Plan, options: GivenOptions, rounds: int | None = None) -> Fields:
    # This step is below the paper's 1/n on a complete graph, and converges on every graph.
    return {
        "runs": options.get("runs", plan.size + 1),
        "rounds": options.get("rounds", rounds),
        "step": options.get("step", 1 / (max(map(len, plan.graph)) + 2)),
    }


def pace(plan: Plan, step: float | None) -> Fields:
    """A given step is followed to the letter; without one, agents may use momentum."""
    values = schedule.eigenvalues(plan.graph)
    if not len(values):
        return {}
    # The tables' slowest mode lies below the graph's, so the first guess does too.
    low, high = float(values[0]) / 2, float(values[-1])
    if step is None:
        return {"spectrum": (low, high), "step": schedule.heavy_ball(low, high)[0]}
    # A round multiplies the fastest mode by 1 − step · high, which must stay above −1.
    if step * high >= 2 - schedule.SAME_EIGENVALUE:
        raise InputError(f"a step of {step:g} diverges on this graph; keep it under {2 / high:.3g}")
    return {}


def check_constant_step(plan: Plan) -> None:
    """For the algorithms that take a set number of rounds, all with the same step."""
    settings = plan.settings_as(PaperSettings)
    if settings.rounds is None:
        raise InputError("the number of rounds is missing")
    if settings.spectrum:
        raise InputError(f"it sets 'spectrum', which {plan.method} does not use")


def memory(plan: Plan, index: int, certain: bool = False) -> int:
    """The state, the one before it, and the working copies of a QR, or else also of an SVD."""
    return recursion.memory(plan, index, 5 if certain else 9)


def traffic(plan: Plan) -> int | None:
    rounds = plan.settings_as(PaperSettings).rounds
    return recursion.traffic(plan, rounds) if rounds else None


LEANER = ("probe", "secure")
"""They need 2^m entries, or just a piece of them at a time."""


def advice(plan: Plan) -> str:
    return f"fewer variables, since {plan.method} needs 4^m entries for m of them"
