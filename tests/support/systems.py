"""Systems to test with, and a brute force that shares no code with the product."""

import itertools
import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
CONFIGS = ROOT / "configs"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="no ../shared")

EXAMPLE1 = CONFIGS / "example1.eq"
EXAMPLES = {
    "example1.eq": ["000", "010", "100", "101"],
    "example2.eq": ["100"],
    "example3.toml": [],
    "example4.eq": [],
}
EXAMPLE1_SOLUTIONS = EXAMPLES["example1.eq"]
EXAMPLE1_TABLES = {"alice": "10111111", "bob": "11111100", "carol": "11101110"}
YEAST = CONFIGS / "yeast-cell-cycle.eq"
YEAST_STEADY_STATES = [f"{index:011b}" for index in (0, 4, 64, 68, 384, 516, 580)]
GRAPHS = ("ring", "path", "star", "complete", "grid", "hypercube", "random")

_BINARY = {
    "&": lambda a, b: a and b,
    "|": lambda a, b: a or b,
    "^": lambda a, b: a != b,
    "->": lambda a, b: not a or b,
    "<->": lambda a, b: a == b,
}
_COUNTING = {"atleast": int.__ge__, "atmost": int.__le__, "exactly": int.__eq__}


def random_formula(rng, names, depth=3):
    """Its text, and a function that evaluates it on one assignment."""
    choice = rng.random()
    if not names or choice < 0.03:
        constant = rng.random() < 0.7
        return str(int(constant)), lambda _: constant
    if depth == 0 or choice < 0.1:
        name = rng.choice(names)
        return name, lambda values: values[name]
    parts = [random_formula(rng, names, depth - 1) for _ in range(3)]
    (a, f), (b, g), _ = parts
    if choice < 0.25:
        return f"!({a})", lambda values: not f(values)
    if choice < 0.35:
        word, k = rng.choice(list(_COUNTING)), rng.randrange(4)
        text = f"{word}({k}, {', '.join(text for text, _ in parts)})"
        return text, lambda values: _COUNTING[word](sum(h(values) for _, h in parts), k)
    sign = rng.choice([*_BINARY, "|", "->"])
    return f"({a}) {sign} ({b})", lambda values: _BINARY[sign](f(values), g(values))


def evaluate(function, names):
    rows = itertools.product((False, True), repeat=len(names))
    return np.array([function(dict(zip(names, row, strict=True))) for row in rows], bool)


@dataclass
class System:
    variables: list
    equations: dict
    tables: dict
    graph: str = "ring"

    @property
    def indices(self):
        return np.flatnonzero(np.all(list(self.tables.values()), axis=0)).tolist()

    @property
    def solutions(self):
        width = len(self.variables)
        return [format(index, f"0{width}b")[:width] for index in self.indices]

    def spelled(self, name):
        return "".join("01"[int(bit)] for bit in self.tables[name])

    def write(self, path):
        lines = [f"{name}: {text}" for name, text in self.equations.items()]
        path.write_text("\n".join([f"variables: {' '.join(self.variables)}", *lines]))
        return path


def random_system(seed, variables=(0, 6), agents=(1, 7)):
    rng = random.Random(seed)
    names = [f"x{i + 1}" for i in range(rng.randint(*variables))]
    formulas = {f"p{i}": random_formula(rng, names) for i in range(rng.randint(*agents))}
    return System(
        names,
        {name: text for name, (text, _) in formulas.items()},
        {name: evaluate(function, names) for name, (_, function) in formulas.items()},
        rng.choice(GRAPHS),
    )


HARD = ("one apart", "complements", "one shared", "single", "all but one", "true", "false")


def hard_system(kind, count):
    """Three tables on a path, of the kinds that converge slowly or sit at an extreme."""
    size = 1 << count
    base = np.random.default_rng(count).random(size) < 0.5
    base[:3] = True, True, False
    first, ones = np.arange(size) == 0, np.ones(size, bool)
    tables = {
        "one apart": (base, base & ~first, base),
        "complements": (base, ~base, base),
        "one shared": (base, ~base | first, ones),
        "single": (first, base, ones),
        "all but one": (~first, ones, ~first),
        "true": (ones, ones, ones),
        "false": (ones, base, ~ones),
    }[kind]
    named = dict(zip("abc", tables, strict=True))
    return System([f"x{i + 1}" for i in range(count)], named, named, "path")
