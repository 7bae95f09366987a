"""A run on this machine: write each agent's private file, launch them, and collect."""

import asyncio
import logging
import time
from pathlib import Path

import msgspec

from agent import methods
from agent.job import Job
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Problem
from boolmesh.results.run import RunRecord
from boolmesh.running import sizing
from boolmesh.running.answers import record_of
from boolmesh.running.planning import code_of, make_plan
from coordinator.cluster import Cluster, raise_file_limit
from coordinator.collector import OnProgress, collect
from protocol.errors import InputError, RunError
from protocol.links.sockets import Endpoint
from protocol.plan import COORDINATOR, Plan
from protocol.stored import keys, network, recording
from protocol.stored.files import create, create_folder
from protocol.stored.network import Contact, Network

log = logging.getLogger("boolmesh")

PLAINTEXT_WARNING = "--plaintext: anyone on the path can read the links, or pose as an agent"


def prepare(problem: Problem) -> Plan:
    """The plan, once it is clear that this machine can carry it out."""
    problem.extras.require_equations()

    def check_machine(plan: Plan) -> None:
        if plan.clock == "real":
            sizing.check_files(plan, raise_file_limit())
            sizing.check_threads(plan)
        elif "record" in problem.options:
            sizing.check_recording(plan, raise_file_limit())
        sizing.check_memory(plan, range(len(plan.agents)))

    plan = make_plan(problem, check_machine)
    if "record" in problem.options and "record_rounds" not in problem.options:
        sizing.check_disk(plan, Path(problem.options["record"]).absolute())
    return plan


async def run(
    cluster: Cluster, problem: Problem, plan: Plan, on_progress: OnProgress = lambda *_: None
) -> RunRecord:
    options, started = problem.options, time.perf_counter()
    record = recording_settings(options)
    if record:
        create_folder(Path(record.folder))
    try:
        async with asyncio.timeout(options.get("timeout")):
            endpoint = await _launch(cluster, problem, plan, record)
            returns = await collect(endpoint, plan.start_up, on_progress, cluster.control)
    except TimeoutError:
        raise timed_out(options["timeout"]) from None
    except OSError as error:
        raise RunError(f"the agents could not be started: {error.strerror}") from None
    return record_of(plan, dict(enumerate(returns)), time.perf_counter() - started)


def timed_out(seconds: float) -> RunError:
    return RunError(f"timed out: there was no answer within the --timeout of {seconds:g} s")


def recording_settings(options: Options, inbound: bool = False) -> recording.Settings | None:
    if "record" not in options:
        if options.get("record_secrets") or "record_rounds" in options:
            raise InputError("--record-secrets and --record-rounds need --record DIR")
        return None
    folder = str(Path(options["record"]).absolute())
    secrets, rounds = options.get("record_secrets", False), options.get("record_rounds")
    return recording.Settings(folder, secrets, rounds, inbound)


async def _launch(
    cluster: Cluster, problem: Problem, plan: Plan, record: recording.Settings | None
) -> Endpoint:
    """Start the agents, and return the coordinator's endpoint."""
    transport = problem.options.get("transport", "ipc")
    plaintext = transport == "ipc" or problem.options.get("plaintext", False)
    if plaintext and transport == "tcp":
        log.warning(PLAINTEXT_WARNING)
    # The coordinator comes last, which is where its index of −1 points.
    parties = range(len(plan.agents) + 1)
    keyed = not plaintext or methods.load(plan.method).needs_keys
    pairs = [keys.generate() if keyed else None for _ in parties]
    addresses, listeners = zip(*(cluster.listen(transport) for _ in parties), strict=True)
    contacts = [
        Contact(a, p.public_key if p else "") for a, p in zip(addresses, pairs, strict=True)
    ]
    public = msgspec.msgpack.encode(
        Network(
            format=network.FORMAT,
            plaintext=plaintext,
            agents=dict(zip(plan.agents, contacts, strict=False)),
            coordinator=contacts[COORDINATOR],
            plan=plan,
        ).flat()
    )
    with create(cluster.folder / "network") as file:
        file.write(public)
    for index, party_input in enumerate(problem.party_inputs.values()):
        with create(cluster.folder / f"job-{index}") as file:
            job = Job(party_input, pairs[index], record, code_of(problem.options, plan, index))
            file.write(msgspec.msgpack.encode(job))
        cluster.launch(index, listeners[index])
        await asyncio.sleep(0)
    # Decoded as the agents decode it, so that our Hello has the same bytes as theirs.
    shared = network.parse_network(msgspec.msgpack.decode(public), methods.settings_of)
    own = listeners[COORDINATOR].detach()
    return Endpoint(shared, COORDINATOR, pairs[COORDINATOR], addresses[COORDINATOR], own)
