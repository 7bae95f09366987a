"""The states that a view shows. Each schedule shows them in its own way."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from boolmesh.auditing.attacks.view import View
from protocol.arrays import Floats
from protocol.messages import Mean, Offer, Phase, Reply, State, Sum
from protocol.schedule import GOSSIP_SHARE
from protocol.settings import PaperSettings
from protocol.stored.snapshots import Carrier, Snapshot, snapshots

EARLY_TRANSFERS = 64
"""Gossip gives most away before it converges, so only this many per link are looked at."""


class Transfer(NamedTuple):
    """Gossip: an agent's state as it served an offer, and that state plus what it added."""

    before: Snapshot
    mixed: Snapshot


def combination(terms: list[tuple[float, Snapshot]]) -> Snapshot:
    """A weighted sum, at the time of its first term."""

    def read(index: int) -> Floats:
        return sum((weight * part.read(index) for weight, part in terms), np.zeros(1))

    return terms[0][1]._replace(read=read)


def mixing(step: float, own: Snapshot, theirs: Iterable[Snapshot]) -> list[tuple[float, Snapshot]]:
    """The terms of own + step·Σ(other − own)."""
    terms = [(step, other) for other in theirs]
    return [(1 - step * len(terms), own), *terms]


def rounds(view: View, agent: int, phase: Phase) -> Iterator[Snapshot]:
    """An agent's state in each round from the first. It sends all its neighbours the same."""
    for hearer in view.hearers(agent)[:1]:
        for count, snapshot in enumerate(_sent(view, agent, hearer, State, phase)):
            if snapshot.time != count:
                return
            yield snapshot


def transfers(view: View, agent: int, phase: Phase) -> Iterator[Transfer]:
    """A reply is a share of the difference from the offer, and so gives its sender's state."""
    for peer in view.hearers(agent):
        offers = _sent(view, peer, agent, Offer, phase)
        replies = _sent(view, agent, peer, Reply, phase)
        for offer, reply in islice(zip(offers, replies, strict=False), EARLY_TRANSFERS):
            # reply = share·(state − offer), and the state then gives the reply away.
            yield Transfer(
                combination([(1 / GOSSIP_SHARE, reply), (1, offer)]),
                combination([(1 / GOSSIP_SHARE - 1, reply), (1, offer)]),
            )


def by_clock(view: View, agent: int, phase: Phase) -> dict[int, Snapshot]:
    """Gossip: an agent's state at those ticks of its clock that show."""
    known = {transfer.before.time: transfer.before for transfer in transfers(view, agent, phase)}
    for peer in view.hearers(agent):
        offers = islice(_sent(view, agent, peer, Offer, phase), EARLY_TRANSFERS)
        known |= {offer.time: offer for offer in offers}
    return dict(sorted(known.items()))


def projected(view: View, agent: int) -> Iterator[Snapshot]:
    """The projected states that an agent sent, from the earliest on."""
    if view.plan.timing == "tree":
        yield from _start_in_tree(view, agent)
    for phase in ("probe", "verdict", "solve"):
        if view.plan.timing == "gossip":
            yield from by_clock(view, agent, phase).values()
        else:
            # Only `probe` projects its start.
            yield from islice(rounds(view, agent, phase), int(phase != "probe"), None)


def noisy_updates(view: View, agent: int) -> Iterator[tuple[Snapshot, Snapshot]]:
    """Under the paper's constant step: each round's mixed state, and what was then sent."""
    theirs = [rounds(view, peer, "solve") for peer in view.plan.graph[agent]]
    for (now, then), *others in zip(pairwise(rounds(view, agent, "solve")), *theirs, strict=False):
        yield combination(mixing(view.plan.settings_as(PaperSettings).step, now, others)), then


def _start_in_tree(view: View, agent: int) -> Iterator[Snapshot]:
    """What an agent passed on, less what its children had passed to it."""
    parent, children = view.plan.in_tree(agent)
    if parent is None:
        means = (mean for peer in children for mean in _sent(view, agent, peer, Mean, "probe"))
        terms = [(float(len(view.plan.agents)), mean) for mean in islice(means, 1)]
    else:
        terms = [(1, total) for total in islice(_sent(view, agent, parent, Sum, "probe"), 1)]
    for child in children:
        terms += [(-1, part) for part in islice(_sent(view, child, agent, Sum, "probe"), 1)]
    if len(terms) == 1 + len(children):
        yield combination(terms)


def _sent(
    view: View, sender: int, receiver: int, kind: type[Carrier], phase: Phase
) -> Iterator[Snapshot]:
    return snapshots(view.plan, view.messages(sender, receiver), kind, phase)
