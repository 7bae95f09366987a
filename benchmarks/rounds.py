"""Rounds per second beside DISROPT, and what retransmission costs on clean links."""

import asyncio
import multiprocessing
import os
import time
from collections import deque

import numpy as np

from agent import tuning
from agent.consensus.projection import Projection
from agent.consensus.recursion import Recursion
from agent.node import AgentNode
from benchmarks.measure import PEER_PYTHON, PEERS, ROOT, Row, medians, solve, timed
from boolmesh import inputs
from boolmesh.running.planning import make_plan
from protocol import wire
from protocol.links import mesh
from protocol.links.sockets import Endpoint
from protocol.messages import Control, Message
from protocol.stored.network import FORMAT, Contact, Network

ROUNDS = {3: 2000, 16: 300, 21: 10}
"""By number of variables."""


class BareLink:
    """A link that neither numbers, keeps nor acknowledges, and so survives no loss."""

    full, delivered, confirmed, resent = False, True, 0, 0

    def __init__(self, own, peer, epoch):
        self.inbox, self._start = deque(), (wire.NAME, wire.VERSION, own, peer, epoch, 0, 0)

    def wrap(self, header, data=b""):
        return wire.Packet(wire.Envelope(*self._start, header), data)

    def send(self, message):
        return self.wrap(*message)

    def accept(self, packet):
        if not isinstance(packet.envelope.header, Control):
            self.inbox.append(Message(packet.envelope.header, packet.data))
        return []

    def take(self):
        return self.inbox.popleft(), None


async def agent(network, index, equation, rounds, rates):
    """The recursion as every method runs it, projection included, on the real links."""
    plan = network.plan
    endpoint = Endpoint(network, index, None, network.contact(index).address)
    links = mesh.Mesh(network.plan, index, endpoint.connect, 60)
    node, start = (
        AgentNode(plan, index, links, equation),
        np.random.default_rng().random((1, plan.size)),
    )
    recursion = Recursion(node, "solve", start, Projection.of(equation.table(), plan.size))
    await links.greet(links.peers)
    for count in (4, rounds):
        started = time.perf_counter()
        for _ in range(count):
            await recursion.advance(1 / 3)
    rates.put(rounds / (time.perf_counter() - started))
    await links.finish(links.peers)
    links.close()


def ours(folder, agents, variables, bare=False):
    names = [f"x{i}" for i in range(variables)]
    problem = inputs.load(["x0 ^ x1 | x2"] * agents, {"silence": 600}, names)
    contacts = {name: Contact(f"ipc://{folder}/{name}") for name in problem.party_inputs}
    network = Network(format=FORMAT, plaintext=True, agents=contacts, plan=make_plan(problem))
    forking = multiprocessing.get_context("fork")
    rates = forking.SimpleQueue()

    def main(index, party_input):
        tuning.keep_freed_blocks()
        if bare:
            mesh.Link = BareLink
        asyncio.run(agent(network, index, party_input.equation(names), ROUNDS[variables], rates))

    processes = [
        forking.Process(target=main, args=job) for job in enumerate(problem.party_inputs.values())
    ]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
        assert process.exitcode == 0
    return min(rates.get() for _ in processes)


def disropt(agents, variables):
    launcher = [
        "mpirun",
        "--oversubscribe",
        *["--allow-run-as-root"] * (os.getuid() == 0),
        "-n",
        agents,
    ]
    rounds = ROUNDS[variables]
    return float(
        timed(*launcher, PEER_PYTHON, PEERS / "disropt_ring.py", 1 << variables, rounds)[1]
    )


def run(folder):
    for agents in (3, 8):
        for variables in ROUNDS:
            yield compare(folder, agents, variables)
    for variables in (21, 3):
        yield retransmission(folder, variables)
    yield own_method()


def own_method(rounds=5000):
    """Both send the same 9 × 8 entries a round. A run of one round is taken off, for start-up."""
    source, file = ROOT / "configs" / "example1.eq", ROOT / "configs" / "methods" / "recursion.py"

    def rate(*words):
        long, short = (solve(source, *words[:-1], f"{words[-1]}={n}")[0] for n in (rounds + 1, 1))
        return rounds / (long - short)

    own, built_in = medians(
        lambda: rate("--method", file, "--set=runs=9", "--set=rounds"),
        lambda: rate("--method", "approximate", "--step", 0.2, "--rounds"),
    )
    work = "Rounds per second, Example 1, the recursion as an own method"
    return Row(work, f"{own:,.0f}", f"`approximate`: {built_in:,.0f}", f"{own / built_in:.2f}")


def compare(folder, agents, variables):
    we, they = medians(
        lambda: ours(folder, agents, variables), lambda: disropt(agents, variables), repeats=3
    )
    work = f"Rounds per second, ring of {agents}, 2^{variables} entries"
    return Row(work, f"{we:,.1f}", f"DISROPT: {they:,.1f}", f"{we / they:.2f}")


def retransmission(folder, variables):
    real, bare = medians(
        lambda: ours(folder, 8, variables), lambda: ours(folder, 8, variables, True), repeats=9
    )
    work = f"Time per round, ring of 8, 2^{variables} entries"
    beside = f"Without retransmission: {1000 / bare:.3g} ms"
    return Row(work, f"{1000 / real:.3g} ms", beside, f"{bare / real:.2f}")
