"""The two ways in which boolmesh fails: bad input (exit 2) and a failed run (exit 3)."""

from dataclasses import dataclass

EXCERPT_WIDTH = 72


def printable(text: str) -> str:
    """Spell out control characters, so that someone else's text cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@dataclass(frozen=True)
class Place:
    """A spot in a file. Lines and columns count from 1, and 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0
    text: str = ""

    def __str__(self) -> str:
        parts = [printable(self.file)]
        if self.line:
            parts.append(f"line {self.line}")
        if self.column:
            parts.append(f"column {self.column}")
        return ", ".join(parts)

    def at(self, offset: int) -> "Place":
        """The place `offset` characters into this line."""
        return Place(self.file, self.line, offset + 1, self.text)

    def excerpt(self) -> str:
        """The line around the column, with a caret under it."""
        if not (self.text and self.column):
            return ""
        start = max(0, self.column - EXCERPT_WIDTH // 2)
        shown = self.text[start : start + EXCERPT_WIDTH].replace("\t", " ")
        indent = len(printable(shown[: self.column - 1 - start]))
        return f"\n  {printable(shown)}\n  {' ' * indent}^"


class BoolmeshError(Exception):
    """The base of every error that boolmesh raises on purpose."""

    def discreet(self) -> str:
        """The message without a word of the input, for logs and errors that leave their agent."""
        return str(self)


class InputError(BoolmeshError, ValueError):
    """The input or the options are wrong, or the run is too large for the machine.

    Args:
        cause: What is wrong. It never quotes an equation.
        place: The file, line and column, where those are known.
        found: The offending text.
    """

    def __init__(self, cause: str, place: Place | None = None, found: str = "") -> None:
        super().__init__(cause, place, found)
        self.cause, self.place, self.found = cause, place, found

    def discreet(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause

    def __str__(self) -> str:
        found = f": '{printable(self.found[:EXCERPT_WIDTH])}'" if self.found else ""
        return self.discreet() + found + (self.place.excerpt() if self.place else "")


class RunError(BoolmeshError):
    """A run began and could not finish. The message names the agent or the link."""


class ProtocolError(Exception):
    """A peer broke the protocol. Whoever knows the peer's name turns this into a RunError."""
