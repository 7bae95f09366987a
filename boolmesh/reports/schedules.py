"""A solution as a schedule: the values across, and under each the choices that have it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from agent.equations.model import Model, Value

ALL_VALUES = 32
"""Up to so many values, such as the days of a month, those that nobody has are drawn too."""
LEAST_CHOICES = 3
"""Fewer read as well in a table."""
Timetable = list[tuple[str, list[str]]]


def of(model: Model, solution: Mapping[str, Value]) -> list[Timetable]:
    """One for each list of values that several choices share."""
    families = defaultdict[Sequence[int] | Sequence[str], list[str]](list)
    for choice in model.choices:
        families[choice.values].append(choice.name)
    schedules = []
    for values, names in families.items():
        if len(names) >= LEAST_CHOICES and all(solution[name] is not None for name in names):
            having = defaultdict[Value, list[str]](list)
            for name in names:
                having[solution[name]].append(name)
            across = values if len(values) <= ALL_VALUES else sorted(having, key=values.index)
            schedules.append([(str(value), having[value]) for value in across])
    return schedules
