"""Random systems with choices, sums and public rules, and a brute force over their values."""

import itertools
import operator
import random
from dataclasses import dataclass, field

COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, ">": operator.gt}


@dataclass
class Modelled:
    domains: dict
    public: list = field(default_factory=list)
    """Lines."""
    sums: dict = field(default_factory=dict)
    rules: list = field(default_factory=list)
    """Each as its owner or None, its weight or 0, its text and its function."""

    @property
    def text(self):
        lines = []
        for owner, weight, text, _ in self.rules:
            start = f"{owner}:" if owner else "public"
            lines.append(f"{start} prefer({weight}, {text})" if weight else f"{start} {text}")
        return "\n".join([*self.public, *lines]) + "\n"

    def assignments(self):
        for row in itertools.product(*self.domains.values()):
            values = dict(zip(self.domains, row, strict=True))
            yield values | {name: function(values) for name, function in self.sums.items()}

    def best(self, relax=False):
        """The least cost, or None, and the assignments that have it, as sorted items."""
        costs = {}
        for values in self.assignments():
            broken = [
                weight or int(relax and owner is not None)
                for owner, weight, _, holds in self.rules
                if not holds(values)
            ]
            if 0 not in broken:
                costs[tuple(sorted(values.items()))] = sum(broken)
        least = min(costs.values(), default=None)
        return least, sorted(row for row, cost in costs.items() if cost == least)


def random_model(seed, parties=3, weights=(0, 1, 2, 3)):
    """Its public rules have a solution, and some are long enough to be cut into chains."""
    rng, system = random.Random(seed), Modelled({})
    for number in range(rng.randint(1, 4)):
        values = sorted(rng.sample(range(-3, 9), rng.choice([1, 2, 3, 4, 4, 5])))
        system.domains[f"n{number}"] = values
        system.public.append(f"var n{number} in {{{', '.join(map(str, values))}}}")
    system.domains |= {f"b{number}": [False, True] for number in range(rng.randint(2, 5))}
    names = list(system.domains)
    for number in range(rng.randint(0, 2)):
        text, system.sums[f"s{number}"] = _sum(rng, rng.sample(names, rng.randint(2, len(names))))
        system.public.append(f"let s{number} = {text}")
    everything = list(system.assignments())
    witness = rng.choice(everything)

    def comparison(most):
        read = rng.sample(list(witness), rng.randint(1, min(most, len(witness))))
        (text, value), sign = _sum(rng, read), rng.choice(list(COMPARISONS))
        bound = value(rng.choice(everything))
        return f"{text} {sign} {bound}", lambda v: COMPARISONS[sign](value(v), bound)

    def rule(most):
        (a, f), (b, g) = comparison(most), comparison(1)
        return rng.choice([(a, f), (f"({a}) | ({b})", lambda v: f(v) or g(v))])

    for text, holds in (rule(9) for _ in range(rng.randint(0, 5))):
        if holds(witness):
            system.rules.append((None, 0, text, holds))
    for party in range(parties):
        system.rules += [
            (f"p{party}", rng.choice(weights), *rule(2)) for _ in range(rng.randint(1, 2))
        ]
    # So that every yes-or-no variable is in the system.
    system.rules += [(None, 0, f"{n} | !{n}", lambda _: True) for n in names if n[0] == "b"]
    return system


def _sum(rng, names):
    factors = {name: rng.choice([-3, -2, 2, 3, 5]) for name in names}
    text = " ".join(f"{'-' if f < 0 else '+'} {abs(f)}*{name}" for name, f in factors.items())
    return f"1 {text}", lambda values: 1 + sum(f * values[name] for name, f in factors.items())
