"""What `distinguish` found."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class DistinctionRecord:
    """The attributes up to `caveats` are the keys of the JSON that docs/privacy.md describes."""

    observer: str
    trials: int
    distinguished: bool
    accuracy: float
    epsilon_at_least: float
    epsilon_claimed: float
    test: str | None
    caveats: list[str]
    observer_in_words: str = field(repr=False)
    confidence: float = field(repr=False)
    ceiling: float = field(repr=False)
    """The greatest bound on ε that so many trials could have shown."""

    @property
    def leak(self) -> bool:
        """Whether the observer can do more than the method claims."""
        return self.epsilon_at_least > self.epsilon_claimed
