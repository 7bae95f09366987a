"""A recorded run, cut down to what one observer saw."""

from collections.abc import Iterator, Set
from pathlib import Path

from agent import methods
from boolmesh.auditing import caveats, observers
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.caveats import gap
from boolmesh.auditing.public_rules import PublicRules
from boolmesh.auditing.replay import Replay
from boolmesh.results.audit import Caveat
from protocol.errors import InputError, Place
from protocol.messages import Seed
from protocol.stored import recorded_run
from protocol.stored.recorded_run import RecordedRun


def observed(folder: Path, name: str, observer: observers.Observer) -> tuple[View, list[Caveat]]:
    """The observer's view, and what is missing from it. `name` is what the user called `folder`."""
    run = recorded_run.read(folder, Place(name), methods.settings_of)
    plan = run.plan
    methods.check(plan, "the recorded plan is damaged", Place(name))
    who = observers.chosen(observer, plan)
    view = View(
        plan,
        methods.load(plan.method).content(plan),
        who,
        {ends: link.entries for ends, link in run.links.items() if observers.sees(who, ends)},
        {key: path.read_bytes for key, path in run.secrets.items() if key[0] in who},
        None if plan.seed is None else Replay(plan),
        None if plan.settings.scopes else PublicRules(plan).allowed(plan.variables),
    )
    entries = (entry for ends in view.links for entry in view.messages(*ends))
    if plan.edges and not any(e.size and not isinstance(e.header, Seed) for e in entries):
        raise InputError("this observer's links hold no state, so there is nothing to attack")
    return view, [*_gaps(run, who), *caveats.of_secrets(view)]


def _gaps(run: RecordedRun, who: Set[int]) -> Iterator[Caveat]:
    if run.other_runs:
        fact = f"it holds {run.other_runs + 1} different runs, and only {run.plan.run} is audited"
        yield gap(fact, "Keep each run in a recording of its own")
    if run.rounds:
        fact = f"the recording stops after round {run.rounds}, and later rounds may leak more"
        yield gap(fact, "Record the run again without --record-rounds")
    seen = [link.path for ends, link in run.links.items() if observers.sees(who, ends)]
    expected = 2 * sum(observers.sees(who, edge) for edge in run.plan.edges)
    if len(seen) < expected:
        fact = f"only {len(seen)} of the {expected} link directions that this observer sees"
        remedy = "Put every agent's recording in one folder, or capture all links from the start"
        yield gap(f"{fact} are there to audit", remedy)
    if broken := [path for path in seen if path in run.broken]:
        fact = f"{len(broken)} of {len(seen)} link records are incomplete"
        example = f"{broken[0].name}: {run.broken[broken[0]]}"
        yield gap(f"{fact} ({example})", "Record a run that finishes")
