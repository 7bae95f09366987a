"""Each method's own part of the plan.

A method names its record in its `METHOD`. Those here are read by the audit's attacks too, which
may import nothing but `protocol`. Any other method defines its record in its own module.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

MAX_COST = 2**63 - 1
"""Of one agent. The weights of a WCNF file may add up to this, and TOML's integers end here."""

Reveal = Literal["solutions", "first", "count", "verdict"]
Trust = Literal["majority", "self"]
Scope = tuple[int, ...]
"""The variables that some equations read, by ascending index."""

Cost = Annotated[int, Meta(ge=1, le=MAX_COST)]
Positive = Annotated[float, Meta(gt=0, le=1e12)]
Repetitions = Annotated[int, Meta(ge=1, le=2**62)]
Epsilon = Annotated[float, Meta(gt=0)]


class MethodSettings(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """No settings at all. The properties answer what is asked of every run.

    A method that has such a setting overrides the property with a field.
    """

    @property
    def title(self) -> str:
        """The name of a user's own method."""
        return ""

    @property
    def code(self) -> str:
        """The SHA-256 digest of a user's own method."""
        return ""

    @property
    def drop(self) -> float:
        """The probability that a message of a user's own method is lost for good."""
        return 0.0

    @property
    def faulty(self) -> tuple[int, ...]:
        """The agents who do not follow a user's own method, and whose answers do not count."""
        return ()

    @property
    def epsilon(self) -> float | None:
        """The budget of differential privacy."""
        return None

    @property
    def reveal(self) -> Reveal:
        return "solutions"

    @property
    def committee(self) -> tuple[int, ...]:
        """The agents who compute on secret shares."""
        return ()

    @property
    def max_cost(self) -> int | None:
        """Set where the best assignments are sought: the bound on one agent's total weight."""
        return None

    @property
    def relax(self) -> bool:
        """Whether each plain equation counts as a preference of weight 1."""
        return False

    @property
    def scopes(self) -> tuple[tuple[Scope, ...], ...]:
        """Each agent's, where they are public."""
        return ()


class ProbeSettings(MethodSettings, frozen=True, kw_only=True):
    schedule: tuple[tuple[float, float], ...] = ()
    """The step and momentum of every round."""
    root: int = 0
    """The root of the spanning tree, under `--schedule tree`."""
    epsilon: Epsilon | None = None
    max_cost: Cost | None = None
    relax: bool = False


class PaperSettings(MethodSettings, frozen=True, kw_only=True):
    """Of the paper's Algorithms 2 to 4."""

    step: Positive
    """The paper's constant step. Where `spectrum` is set, it is only the first."""
    spectrum: tuple[Positive, Positive] | None = None
    """The Laplacian's least and greatest non-zero eigenvalue, where agents may use momentum."""
    runs: Repetitions = 1
    rounds: Repetitions | None = None


class LaplaceSettings(PaperSettings, frozen=True, kw_only=True):
    sigma: Positive
    epsilon: Epsilon


class SharingSettings(MethodSettings, frozen=True, kw_only=True):
    """Of a secure multi-party computation (MPC)."""

    reveal: Reveal = "solutions"
    committee: tuple[int, ...] = ()
    trust: Trust = "majority"
    max_cost: Cost | None = None
    relax: bool = False


class WideSettings(SharingSettings, frozen=True, kw_only=True):
    scopes: tuple[tuple[Scope, ...], ...] = ()
    order: tuple[int, ...] = ()
    """The order in which the variables are eliminated. It decides the tree decomposition."""
    lookahead: Annotated[int, Meta(ge=1, le=1 << 20)] = 16
    """The most rows of a join on the way up, when the bags' rows are found."""
