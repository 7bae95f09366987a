"""Where agents average their costs, a start is the agent's costs under its masks and no more."""

from collections.abc import Iterator, Sequence

import numpy as np

from boolmesh.auditing.attacks import states
from boolmesh.auditing.attacks.algebra import residual
from boolmesh.auditing.attacks.findings import Finding, RecoveredTable, Sighting
from boolmesh.auditing.attacks.view import View
from protocol import costs
from protocol.arrays import FLOAT, WITNESSES, Floats, to_floats
from protocol.messages import Content

IDEA = "Takes the masks off an agent's first message, which leaves its cost for every assignment."
WHOLE = 0.1
"""Costs are whole numbers. With a wrong mask, hardly all would come this close to one."""


def applies(view: View) -> bool:
    return Content.COSTS in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    plan, price = view.plan, costs.price(view.plan)
    for agent in targets:
        if (own := _costs(view, agent)) is None:
            continue
        if not plan.settings.relax:
            yield RecoveredTable(agent, np.packbits(own < price), 0)
        if plan.settings.relax or own[own < price].any():
            text = f"{plan.agents[agent]}'s cost is known for every assignment"
            yield Sighting(text, (np.packbits((own == own.min()) & (own < price)),))
    length = (plan.size + WITNESSES) * FLOAT.itemsize
    kept = (view.secret(observer, "state", length) for observer in view.observers)
    if targets and (data := next(filter(None, kept), None)):
        totals = np.rint(to_floats(data)[: plan.size] * len(plan.agents) / costs.unit(plan))
        if len(np.unique(totals[view.is_secret])) > 1:
            yield Sighting("the observer's last state has the total cost of every assignment")


def _costs(view: View, agent: int) -> Floats | None:
    plan, first = view.plan, next(states.projected(view, agent), None)
    seeds = view.draws.mask_seeds(agent) if view.draws else residual.seeds_heard(view, agent)
    if first is None or first.time or len(seeds) < len(plan.masked(agent)):
        return None
    masks = residual.masked_start(agent, seeds, first).mixed
    own = (first.whole() - masks.whole())[0, : plan.size] / costs.unit(plan)
    whole: Floats = np.rint(own)
    return whole if np.abs(own - whole).max() < WHOLE and whole.min() >= 0 else None
