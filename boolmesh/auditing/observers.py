"""Who observes: a reader of every link, or agents who pool what they saw."""

import logging
from collections.abc import Sequence, Set

from boolmesh.inputs.options import check_names
from protocol.errors import InputError
from protocol.plan import Plan

log = logging.getLogger("boolmesh")

WIRE = "wire"
Observer = str | Sequence[str] | None


def chosen(observer: Observer, plan: Plan) -> frozenset[int]:
    """The agents' indices, and none for the wire. An agent's name comes before any other sense."""
    agents = plan.agents
    if observer is None or (observer == WIRE and WIRE not in agents):
        return frozenset()
    if observer == WIRE:
        log.warning("the observer is the agent called wire; name none for a reader of every link")
    if isinstance(observer, str):
        observer = [observer] if observer in agents else observer.split(",")
    check_names(observer, "observer")
    names = [str(name).strip() for name in observer] or [""]
    for name in names:
        if name not in agents:
            some = ", ".join(agents[:12]) + (", …" if agents[12:] else "")
            raise InputError(f"the observer is {WIRE} or agents among {some}", None, name)
    return frozenset(map(agents.index, names))


def sees(observers: Set[int], ends: tuple[int, int]) -> bool:
    return not observers or not observers.isdisjoint(ends)


def names(observers: Set[int], plan: Plan) -> list[str]:
    return [plan.agents[index] for index in sorted(observers)]


def described(names: Sequence[str]) -> str:
    *partners, last = names or ["a reader of the wire"]
    return f"the coalition of {', '.join(partners)} and {last}" if partners else last
