"""Reasons why attacks that failed are no pass. Each says what would settle it."""

import logging

from agent import methods
from boolmesh.auditing.attacks.view import View
from boolmesh.results.audit import Caveat
from protocol.errors import ProtocolError
from protocol.messages import Routed

log = logging.getLogger("boolmesh")

_UNCOVERED = {
    "local": "promises only that no equation is sent as it is",
    "differential": "hides one swapped entry of a table, and not a whole equation",
    "none": "promises nothing",
}


def gap(fact: str, remedy: str) -> Caveat:
    """Something that the real observer had, and the audit lacks."""
    log.warning("%s", fact)
    return Caveat(fact, remedy)


def of_guarantee(view: View) -> list[Caveat]:
    method = methods.load(view.plan.method)
    if method.covers(view.plan, view.observers):
        return []
    if promise := _UNCOVERED.get(method.privacy(view.plan).guarantee):
        fact, remedy = f"this run's method {promise}", "Run with --method secure for a guarantee"
    else:
        fact = "this run's guarantee does not cover this observer"
        remedy = "Choose a --committee of which it holds fewer members"
    return [Caveat(f"{fact}, so a better attack may succeed", remedy)]


def of_secrets(view: View) -> list[Caveat]:
    if lacking := sorted(view.observers - {agent for agent, _ in view.secrets}):
        names = ", ".join(view.plan.agents[agent] for agent in lacking)
        fact = f"the own secrets of {names} were not kept, and the real observer knows them"
        return [gap(fact, "Record the run again with --record-secrets")]
    if not _opens_its_mail(view):
        fact = "the observer's kept keys do not open all its messages, so something is damaged"
        return [gap(fact, "Record the run again")]
    return []


def _opens_its_mail(view: View) -> bool:
    for sender, receiver in view.links if view.observers else ():
        for entry in view.messages(sender, receiver):
            header = entry.header
            if not isinstance(header, Routed) or header.purpose == "public":
                continue
            if header.target == receiver and receiver in view.observers:
                try:
                    view.channels[header.origin, header.target].open(header, entry.read())
                except (KeyError, ProtocolError):
                    return False
    return True
