"""A recovered table as a rule in the users' own names and values, such as `room != red`.

Entries that the public part excludes are don't-cares: the rule may say anything there, so it need
not repeat what is public. It is found as in two-level minimisation of many-valued logic (Espresso):

1. Drop each variable that the table does not need.
2. Describe each remaining entry by features: the variables' values, the `let` sums, and how two
   choices compare.
3. Take an entry that is not covered yet, and expand it into a term, an AND of sets of values, as
   far as it meets no entry of the other kind. Repeat until all are covered.

Covering the true entries gives an OR of terms, and covering the false ones an AND of clauses.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.equations.formula import quoted, variables_of
from agent.equations.logic import Logic
from agent.equations.model import Choice, Model, NamedSum, runs
from boolmesh.auditing import formulas
from protocol.arrays import Bits

Flags = NDArray[np.bool_]
Codes = NDArray[np.intp]

MAX_ENTRIES = 1 << 20
"""Over the variables that a rule needs. Each feature takes 8 bytes for each."""
MAX_WORK = 1 << 28
"""Entries times features times terms, which keeps a search that fails to a few seconds."""
MAX_COMPARED = 8
"""Choices up to which every two are compared."""

_ORDERS = ("<", "==", ">")
_COMPARISONS: dict[tuple[str, ...], str] = {("<", "=="): "<=", ("==", ">"): ">=", ("<", ">"): "!="}


class Axis(NamedTuple):
    """A variable as it was declared. A sum is one only where scopes are public."""

    kind: Literal["truth", "choice", "sum"]
    name: str
    bits: Sequence[str]
    values: Sequence[int] | Sequence[str]


@dataclass(frozen=True, eq=False)
class Feature:
    kind: Literal["truth", "choice", "sum", "order"]
    name: str
    """As a rule spells it. An order has its second choice in `other`."""
    values: Sequence[int] | Sequence[str]
    codes: Codes
    """For each entry, its place among the values."""
    other: str = ""


class Test(NamedTuple):
    """That a feature has one of some values: all of `needed`, and any that are `harmless`."""

    feature: Feature
    needed: Flags
    harmless: Flags
    """These include the needed ones."""

    def negated(self) -> "Test":
        return Test(self.feature, ~self.harmless, ~self.needed)


def short(table: Bits, variables: Sequence[str], model: Model, allowed: Bits | None) -> str | None:
    """A rule that agrees with the table wherever it is `allowed`, if there is a short one."""
    if not model or len(variables) > formulas.MAX_VARIABLES:
        return formulas.short(table, variables)
    axes = _axes(variables, model)
    care = np.full_like(table, 0xFF) if allowed is None else allowed
    true, false = (_by_value(bits, variables, axes) for bits in (table & care, ~table & care))
    if not (true.any() and false.any()):
        return "0" if false.any() else "1"
    axes, true, false = _needed(axes, true, false)
    texts = []
    if all(axis.kind == "truth" for axis in axes) and (true | false).all():
        texts.append(formulas.short(np.packbits(true), [axis.name for axis in axes]))
    entries = np.flatnonzero(true | false)
    if len(entries) <= MAX_ENTRIES:
        codes = zip(axes, np.unravel_index(entries, true.shape), strict=True)
        own = [Feature(axis.kind, quoted(axis.name), axis.values, column) for axis, column in codes]
        derived = [*_orders(own), *_sums(axes, own, model)]
        if derived or not texts:
            holds = true.ravel()[entries]
            texts += (_spelled(own, derived, holds, negated) for negated in (True, False))
    return min(filter(None, texts), key=len, default=None)


def _axes(variables: Sequence[str], model: Model) -> list[Axis]:
    axes = []
    for name in model.declared(variables):
        named = model.named.get(name)
        if named is None:
            axes.append(Axis("truth", name, (name,), range(2)))
        elif isinstance(named, Choice):
            axes.append(Axis("choice", name, named.bits, named.values))
        else:
            axes.append(Axis("sum", name, named.bits, range(named.low, named.high + 1)))
    return axes


def _by_value(table: Bits, variables: Sequence[str], axes: Sequence[Axis]) -> Flags:
    """An array with these axes, and so without the codes that are no value."""
    cube = np.unpackbits(table, count=1 << len(variables)).view(bool).reshape((2,) * len(variables))
    ordered = cube.transpose([variables.index(bit) for axis in axes for bit in axis.bits])
    codes = ordered.reshape([1 << len(axis.bits) for axis in axes])
    return np.asarray(codes[tuple(slice(len(axis.values)) for axis in axes)])


def _needed(axes: list[Axis], true: Flags, false: Flags) -> tuple[list[Axis], Flags, Flags]:
    """A variable can go if no true entry differs from a false one in that variable alone.

    Public rules can make one variable follow from others, so that either could go. Those that say
    least about the table by themselves go first.
    """
    places = range(len(axes))

    def telling(place: int) -> float:
        others = tuple(other for other in places if other != place)
        return _separation(np.count_nonzero(true, others), np.count_nonzero(false, others))

    for place in sorted(places, key=telling):
        ever_true, ever_false = (np.asarray(p.any(place, keepdims=True)) for p in (true, false))
        if not (ever_true & ever_false).any():
            true, false = ever_true, ever_false
    kept = [axis for axis, size in zip(axes, true.shape, strict=True) if size > 1]
    return kept, true.squeeze(), false.squeeze()


def _separation(first: Codes, second: Codes) -> float:
    """How far two histograms are apart, from 0 to 2."""
    return float(np.abs(first / first.sum() - second / second.sum()).sum())


def _orders(own: Sequence[Feature]) -> Iterator[Feature]:
    compared = [feature for feature in own if feature.kind == "choice"]
    for a, b in itertools.combinations(compared if len(compared) <= MAX_COMPARED else (), 2):
        if isinstance(a.values[0], int) and isinstance(b.values[0], int):
            signs = np.sign(np.array(a.values)[a.codes] - np.array(b.values)[b.codes])
            yield Feature("order", a.name, _ORDERS, signs + 1, b.name)
        elif a.values == b.values:
            yield Feature("order", a.name, ("!=", "=="), (a.codes == b.codes) * 1, b.name)


def _sums(axes: Sequence[Axis], own: Sequence[Feature], model: Model) -> Iterator[Feature]:
    """Those that follow from these variables, and are not among them."""
    bits = {
        name: (feature.codes >> digit) & 1 == 1
        for axis, feature in zip(axes, own, strict=True)
        for digit, name in enumerate(reversed(axis.bits))
    }
    for named in model.sums:
        read = variables_of([model.expanded(named.formula)])
        if read and bits.keys() >= set(read) and named.bits[0] not in bits:
            values, codes = np.unique(_evaluated(named, model, bits), return_inverse=True)
            yield Feature(
                "sum", quoted(named.name), [named.low + v for v in values.tolist()], codes
            )


def _evaluated(named: NamedSum, model: Model, bits: dict[str, Flags]) -> NDArray[np.int64]:
    """A sum's value less its least, for each entry."""
    never = np.zeros_like(next(iter(bits.values())))
    number = Logic(never, ~never).number(model.expanded(named.formula), bits.__getitem__)
    planes = (plane.astype(np.int64) << digit for digit, plane in enumerate(number.planes))
    return sum(planes, never.astype(np.int64))


def _spelled(own: list[Feature], derived: list[Feature], holds: Flags, negated: bool) -> str | None:
    terms = _cover(own, derived, ~holds if negated else holds)
    if terms is None:
        return None
    inner, outer = (" | ", " & ") if negated else (" & ", " | ")
    texts = [inner.join(_text(t.negated() if negated else t) for t in term) for term in terms]
    brackets = [len(terms) > 1 and len(term) > 1 for term in terms]
    return outer.join(sorted(f"({t})" if b else t for t, b in zip(texts, brackets, strict=True)))


def _cover(own: list[Feature], derived: list[Feature], wanted: Flags) -> list[list[Test]] | None:
    """Terms that together hold on just the wanted entries, unless that takes too many."""
    features = [*own, *derived]

    def telling(feature: Feature) -> float:
        parts = feature.codes[wanted], feature.codes[~wanted]
        return _separation(*(np.bincount(part, minlength=len(feature.values)) for part in parts))

    # A term is tried without the derived features, and with them in place of the variables.
    plain = sorted(own, key=telling)
    attempts = [plain, [*plain, *sorted(derived, key=telling)]] if derived else [plain]
    unwanted = {feature: feature.codes[~wanted] for feature in features}
    most = min(formulas.MAX_TERMS, max(2, MAX_WORK // (len(wanted) * len(features))))
    terms: list[tuple[dict[Feature, Flags], Flags]] = []
    left = wanted.copy()
    while left.any():
        if len(terms) == most:
            return None
        expanded = (_expanded(int(left.argmax()), attempt, unwanted) for attempt in attempts)
        scored = [(term, _meets(term)) for term in expanded]
        terms.append(max(scored, key=lambda pair: ((pair[1] & left).sum(), -len(pair[0]))))
        left &= ~terms[-1][1]
    # Later terms may have covered all that an earlier one does.
    counts = sum((met for _, met in terms), np.zeros(len(wanted), np.uint8))
    kept = []
    for term, met in terms:
        if counts[met].min() > 1:
            counts -= met
        else:
            kept.append([Test(f, _seen(f, f.codes[met]), term[f]) for f in features if f in term])
    return kept


def _expanded(
    entry: int, features: Sequence[Feature], unwanted: dict[Feature, Codes]
) -> dict[Feature, Flags]:
    """A term around one entry that meets no unwanted one: each feature's values in it."""
    term = {feature: _seen(feature, feature.codes[[entry]]) for feature in features}
    # For each unwanted entry, how many features keep it out. That must never fall to 0.
    barriers = sum((unwanted[f] != f.codes[entry]).astype(np.int16) for f in features)
    for feature in features:
        barred = unwanted[feature] != feature.codes[entry]
        if not (barred & (barriers == 1)).any():
            barriers -= barred
            del term[feature]
    for feature, values in term.items():
        barred = ~values[unwanted[feature]]
        harmless = ~_seen(feature, unwanted[feature][barred & (barriers == 1)])
        if feature.kind == "sum":
            # A sum can tell all entries apart, and a list of its values would explain nothing.
            stretch = np.cumsum(~harmless)
            harmless &= stretch == stretch[feature.codes[entry]]
        barriers -= barred & harmless[unwanted[feature]]
        term[feature] = harmless
    return term


def _seen(feature: Feature, codes: Codes) -> Flags:
    return np.bincount(codes, minlength=len(feature.values)) > 0


def _meets(term: dict[Feature, Flags]) -> Flags:
    met: Flags = np.logical_and.reduce([values[f.codes] for f, values in term.items()])
    return met


def _text(test: Test) -> str:
    feature, name = test.feature, test.feature.name
    if feature.kind == "truth":
        return name if test.needed[1] else f"!{name}"
    if feature.kind == "order":
        signs = tuple(map(str, itertools.compress(feature.values, test.needed)))
        return f"{name} {_COMPARISONS.get(signs, signs[0])} {feature.other}"
    inside, outside = np.flatnonzero(test.needed), np.flatnonzero(~test.harmless)
    values = feature.values
    if len(inside) == 1 and (feature.kind == "choice" or outside[0] < inside[0] < outside[-1]):
        return f"{name} == {_value(values[inside[0]])}"
    if len(outside) == 1 and (feature.kind == "choice" or inside[0] < outside[0] < inside[-1]):
        return f"{name} != {_value(values[outside[0]])}"
    if isinstance(values[0], int) and inside[-1] < outside[0]:
        return f"{name} <= {values[inside[-1]]}"
    if isinstance(values[0], int) and inside[0] > outside[-1]:
        return f"{name} >= {values[inside[0]]}"
    listed, excluded = _set(feature, inside), _set(feature, outside)
    if feature.kind == "sum":
        is_interval = test.harmless[inside[0] : inside[-1]].all()
        return f"{name} in {listed}" if is_interval else f"!({name} in {excluded})"
    return min(f"{name} in {listed}", f"!({name} in {excluded})", key=len)


def _set(feature: Feature, codes: Codes) -> str:
    """What follows `in`. For a sum, it is the whole interval."""
    values = [feature.values[code] for code in codes]
    if feature.kind == "sum":
        return f"{values[0]}..{values[-1]}"
    if isinstance(values[0], str):
        return f"{{{', '.join(map(_value, values))}}}"
    spans = runs(map(int, values))
    items = [f"{s[0]}..{s[-1]}" if len(s) > 2 else ", ".join(map(str, s)) for s in spans]
    return items[0] if len(spans) == 1 and len(spans[0]) > 2 else f"{{{', '.join(items)}}}"


def _value(value: int | str) -> str:
    return quoted(value) if isinstance(value, str) else str(value)
