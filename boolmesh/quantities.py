"""Numbers and sizes, for people."""

MAX_DIGITS = 54
"""With its commas, a number of so many digits fits a headline."""


def counted(number: int, noun: str) -> str:
    return f"{spelled(number)} {noun}{'' if number == 1 else 's'}"


def spelled(number: int) -> str:
    """Exactly, as long as that fits a line."""
    digits = str(number)
    if len(digits) <= MAX_DIGITS:
        return f"{number:,}"
    return f"about {digits[0]}.{digits[1:4]} × 10^{len(digits) - 1}"


def amount(size: float) -> str:
    """Of bytes."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB", "PiB"):
        if size < 1024:
            return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} EiB"
