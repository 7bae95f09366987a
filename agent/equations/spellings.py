"""The signs of the equation syntax, and what to write in place of other tools' spellings."""

import re

from agent.equations.formula import AND, BINDING, IFF, OR, WORDS, XOR
from agent.equations.names import WORD

SPELLINGS = {
    "~": "!",
    "¬": "!",
    "&&": "&",
    "∧": "&",
    "⊕": "^",
    "||": "|",
    "∨": "|",
    "==": "=",
    "=>": "->",
    "→": "->",
    "<=>": "<->",
    "↔": "<->",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "−": "-",
    "∈": "in",
    **dict.fromkeys(("⇒", "⟹", "⟶", "==>", "-->"), "->"),
    **dict.fromkeys(("⇔", "⟺", "⟷", "<==>", "<-->"), "<->"),
}
BINARY = {
    **{op.name: (BINDING[op], op) for op in (AND, XOR, OR, IFF)},
    "->": (2, OR),
    "=": (0, IFF),
    "!=": (0, XOR),
}
COMPARISON, PREFIX = 6, 9
NUMERIC = {**dict.fromkeys(("=", "!=", "<", "<=", ">", ">="), COMPARISON), "+": 7, "-": 7, "*": 8}
"""The operators on numbers, and how tightly each binds."""
TOKEN = re.compile(rf"\s*+(({WORD})|`([^`]+)`|(<?(?:--?|==?)>|&&|\|\||[=!<>]=|\S))")
"""The whole token, and then it as a word, as a name in backticks, or as a sign."""

_ADVICE = {
    "+": "write '|' for or and '^' for exclusive or",
    "* · ⋅ × ∙ • .": "write '&' for and",
    "> <": "write a -> b for a >> b or b <- a, and '!=' for '<>'",
    "' ’ ′ - −": "write '!' before what is negated, and put a name with such a sign in backticks",
    "\\ $ /": "write the operators of LaTeX and the like as '!', '&', '|', '^', '->' and '<->'",
    "[ ] { }": "write '(' and ')' to group, and x[1] or x_1 for an index",
    ";": "write each equation on a line of its own",
    ",": "write a & b for And(a, b), and a | b for Or(a, b)",
    '"': "put a name with other signs in backticks",
    "…": "write a range as x1..x5",
    "and all": "write a & b",
    "or any": "write a | b",
    "xor": "write a ^ b",
    "nand ⊼ ↑": "write !(a & b)",
    "nor ⊽ ↓": "write !(a | b)",
    "xnor iff equiv equivalent equal ≡ ⊙": "write a <-> b",
    "implies imp imply then": "write a -> b",
    "ite if ?": "write (a -> b) & (!a -> c) for 'if a then b else c'",
    "onehot": "write exactly(1, a, b, c)",
    "sum": "write atleast(2, a, b, c), and likewise atmost and exactly",
    "exists ∃": "declare the variable with 'private'",
}
_BY_TOKEN = {token: advice for tokens, advice in _ADVICE.items() for token in tokens.split()}


def goes_on(text: str, start: int = 0, in_sum: bool = False) -> bool:
    """Whether the text starts with an operator that needs something before it.

    A minus may also start a sum, so it goes on only `in_sum`, and with a space after it.
    """
    match = TOKEN.match(text, start)
    if not match:
        return False
    symbol = SPELLINGS.get(match[1], WORDS.get(match[1].lower(), match[1]))
    if symbol == "-":
        return in_sum and text[match.end() :][:1].isspace()
    return symbol in BINARY or symbol in NUMERIC


def hint(token: str) -> str:
    """The end of an error's cause, if the token is such a spelling."""
    advice = _BY_TOKEN.get(token.lower())
    return f"; {advice}" if advice else ""
