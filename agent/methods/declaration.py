"""What a method declares about itself. Other code asks this, and never goes by the name."""

import importlib
from collections.abc import Callable, Coroutine, Mapping, Set
from dataclasses import dataclass
from typing import Any, Literal

from agent.equations.statements import model_of
from agent.equations.table import Equation
from agent.methods.refusal import Refusal, Remedy, by_method
from agent.node import AgentNode, Answer
from protocol import budget
from protocol.errors import InputError
from protocol.messages import Content
from protocol.plan import TABLE_VARIABLES, Plan, Timing
from protocol.settings import MethodSettings, Trust

Guarantee = Literal["local", "differential", "secure", "scoped", "none"]
GivenOptions = Mapping[str, Any]
Fields = dict[str, Any]
WIDEST = "wide"
"""The method that takes the most variables."""


@dataclass(frozen=True)
class Privacy:
    """What a run promises. `summary` is one sentence that claims no more than the method gives."""

    guarantee: Guarantee
    epsilon: float | None
    summary: str
    sigma: float | None = None
    paper_epsilon: float | None = None
    committee: list[str] | None = None
    trust: Trust | None = None


@dataclass(frozen=True, kw_only=True)
class Method:
    run: Callable[[AgentNode], Coroutine[Any, Any, Answer]]
    libraries: tuple[str, ...] = ()
    """Heavy modules that `run` imports late. Agents load them ahead; a planner never does."""

    options: tuple[str, ...] = ()
    """Those that it takes beyond the options of every run."""
    settings: type[MethodSettings] = MethodSettings
    """Its own record in the plan."""
    complete: Callable[[Plan, GivenOptions], Fields] = lambda plan, options: {}
    """That record's fields, with every default filled in.

    The options also have what the inputs make public: `scopes`, `max_cost` and `relax`.
    """
    check: Callable[[Plan], None] = lambda plan: None
    """Raises InputError for a plan that is not sound. Plans come from files too."""
    max_variables: int = TABLE_VARIABLES
    schedules: tuple[Timing, ...] = ("rounds",)
    scoped: bool = False
    """Whether the plan has every agent's scopes."""
    needs_keys: bool = False
    """Whether agents need their key pairs even where the links do not."""

    memory: Callable[[Plan, int], int]
    """An estimate of the bytes that the agent of this index holds at its peak."""
    traffic: Callable[[Plan], int | None] = lambda plan: None
    """An estimate of the bytes that all agents send, where the plan decides that."""
    cautions: Callable[[Plan], list[str]] = lambda plan: []
    """What the user should hear before a costly run starts."""
    advice: Callable[[Plan], str] = lambda plan: "fewer variables"
    """What to change in the input when a run does not fit the machine."""
    leaner: tuple[str, ...] = ()
    """The methods to try then."""

    certain: Callable[[Plan], bool] = lambda plan: True
    """Whether a finished run is sure to have the exact answer."""
    guesses: bool = False
    """Whether each agent just picks one assignment, which says nothing of their number."""
    distance: str = "gap to a neighbour"
    """What it passes to `AgentNode.observe`."""
    width: Callable[[Plan], int | None] = lambda plan: None
    """The variables of its largest table, where that is not all of them."""

    privacy: Callable[[Plan], Privacy]
    covers: Callable[[Plan, Set[int]], bool] = lambda plan, observers: False
    """Whether the guarantee hides whole equations from these agents, or with none from the wire."""
    content: Callable[[Plan], Content] = lambda plan: Content.NOTHING_KNOWN
    """What its traffic holds, by which the audit picks its attacks."""

    def check_size(self, plan: Plan) -> None:
        if len(plan.variables) > self.max_variables:
            bits = ", counting each bit of a `var`" if model_of(plan).choices else ""
            raise Refusal(
                f"there are {len(plan.variables):,} variables{bits}, "
                f"and the limit of {plan.method} is {self.max_variables}",
                by_method([WIDEST]),
                "{} takes them",
                "variables that a party declares `private` do not count",
            )

    def verify(self, plan: Plan) -> None:
        """Refuse a plan that is not sound, or that promises what this method does not do."""
        self.check_size(plan)
        if plan.timing not in self.schedules:
            others = (Remedy(timing, {"schedule": timing}) for timing in self.schedules)
            raise Refusal(
                f"{plan.method} cannot run by {plan.timing}", others, "here it runs only by {}"
            )
        if plan.settings.relax and not plan.settings.max_cost:
            raise InputError("it relaxes the equations, but has no 'max_cost'")
        self.check(plan)

    def admit(self, plan: Plan, index: int, equation: Equation) -> None:
        """Refuse equations that the plan does not allow for, without a word of what they are."""
        name = plan.agents[index]
        if equation.weight and not plan.settings.max_cost:
            raise InputError(f"{name} has preferences, but the plan was made without --best")
        if equation.weight > (plan.settings.max_cost or 0):
            cause = f"weigh more than the plan's --max-cost of {plan.settings.max_cost:,}"
            raise InputError(f"the preferences of {name} {cause}")
        try:
            if self.scoped:
                equation.split(plan.settings.scopes[index])
        except InputError as error:
            raise InputError(f"{name}: {error.discreet()}") from None

    def preload(self) -> None:
        for library in self.libraries:
            importlib.import_module(library)


def local_privacy(plan: Plan, besides: str = "") -> Privacy:
    """The paper's Definition 1."""
    summary = (
        f"No equation or table is sent, but {besides}whoever reads the messages or takes part can "
        "work tables out; --method secure prevents that"
    )
    seeded = "" if plan.seed is None else "; with --seed, the randomness is no secret"
    return Privacy("local", None, f"{summary}{seeded}.")


def differential_privacy(
    plan: Plan, epsilon: float, sigma: float | None = None, paper: float | None = None
) -> Privacy:
    """The paper's Definition 2. `paper` is the ε of its Theorem 5, where that applies."""
    bound = f"ε = {epsilon:.4g}" + (f" (by the paper's bound, {paper:.4g})" if paper else "")
    summary = (
        f"One swapped entry of a table is hidden up to {bound}, but the equation as a whole is not"
    )
    if epsilon >= budget.USELESS:
        summary = (
            f"Differential privacy holds only with {bound}, and so large an ε promises nothing"
        )
    if plan.seed is not None:
        summary += "; with --seed, the randomness is no secret, so this run hides nothing"
    return Privacy("differential", epsilon, summary + ".", sigma, paper)
