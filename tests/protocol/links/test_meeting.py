"""Real meshes on simulated time, whose processes stop and start again at random."""

import asyncio
import contextlib
import random

import pytest

from protocol import topology, virtual_time, wire
from protocol.errors import RunError
from protocol.links import meeting
from protocol.links.barrier import Barrier
from protocol.links.mesh import Mesh
from protocol.links.transport import Transport
from protocol.messages import Control, Hello, Maxima
from protocol.plan import COORDINATOR, Plan

PATIENCE = 300


def plan_of(count, edges):
    diameter = topology.diameter(topology.adjacency(count, edges))
    names = tuple(f"p{index}" for index in range(count))
    return Plan(run="r", method="m", variables=(), agents=names, edges=edges, diameter=diameter)


def random_plan(rng):
    count = rng.randint(2, 6)
    edges = {(rng.randrange(index), index) for index in range(1, count)}
    edges |= {tuple(sorted(rng.sample(range(count), 2))) for _ in range(rng.randrange(3))}
    return plan_of(count, tuple(sorted(edges)))


class Line(Transport):
    """Loses packets, and hands late ones to whichever process is there when they arrive."""

    remote = True

    def __init__(self, world, own, deliver):
        self.world = world
        self.own = own
        world.listening[own] = deliver

    def send(self, peer, frames):
        world, envelope = self.world, wire.decode(frames).envelope
        if not isinstance(envelope.header, Hello | Control):
            world.began.add(self.own)
        if world.rng.random() >= world.loss:
            asyncio.get_running_loop().call_later(world.delay, self.arrive, peer, frames)

    def arrive(self, peer, frames):
        if peer in self.world.listening:
            self.world.listening[peer](self.own, frames)

    def close(self):
        del self.world.listening[self.own]


class World:
    def __init__(self, plan, rng, loss=0.0, delay=0.01):
        self.plan, self.rng, self.loss, self.delay = plan, rng, loss, delay
        self.listening, self.tasks = {}, {}
        self.began = set()
        """Who has sent more than a greeting."""
        self.polite = False
        self.work = 0
        """Seconds before an agent's first message."""

    async def start(self, own):
        self.tasks[own] = asyncio.create_task(self.party(own))
        await asyncio.sleep(0)

    async def stop(self, own, polite):
        self.polite = polite
        self.tasks[own].cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self.tasks.pop(own)

    async def party(self, own):
        mesh = Mesh(
            self.plan,
            own,
            lambda peers, deliver, accuse: Line(self, own, deliver),
            PATIENCE,
            reports=own != COORDINATOR,
            epoch=self.rng.getrandbits(32),
        )
        try:
            await mesh.greet(mesh.peers)
            if own != COORDINATOR:
                await asyncio.sleep(self.work)
                await mesh.broadcast(Maxima(own))
            heard = [(await mesh.receive(peer)).header.exchange for peer in mesh.peers]
            if own != COORDINATOR:
                await mesh.send(COORDINATOR, Maxima(own))
                await mesh.finish([COORDINATOR])
            await mesh.finish(mesh.peers)
            return heard
        except asyncio.CancelledError:
            if self.polite:
                await mesh.abort(RunError("it was stopped"))
            raise
        finally:
            mesh.close()


async def come_and_go(seed):
    """Gives who began while an agent was away, and then what each heard once all had come."""
    rng = random.Random(seed)
    plan = random_plan(rng)
    world = World(plan, rng, rng.choice([0, 0, 0.3]), rng.choice([0.01, 0.4]))
    agents = range(len(plan.agents))
    parties = [*agents, COORDINATOR]
    for _ in range(25):
        own = rng.choice(parties)
        if own in world.tasks:
            await world.stop(own, polite=rng.random() < 0.5)
        elif not {*world.tasks, own} >= set(agents):
            await world.start(own)
        await asyncio.sleep(rng.choice([0.02, 0.5, 2]))
        if world.began:
            return world.began
    for own in parties:
        if own not in world.tasks:
            await world.start(own)
    assert [await world.tasks[own] for own in parties] == [*map(list, plan.graph), list(agents)]
    return set()


@pytest.mark.parametrize("seed", range(60))
def test_nothing_but_greetings_is_sent_until_all_have_met_and_any_may_restart(seed):
    assert virtual_time.run(come_and_go(seed)) == set()


@pytest.mark.parametrize("goal", [lambda diameter: 1, lambda diameter: diameter])
def test_a_lower_barrier_is_caught(monkeypatch, goal):
    def lowered(neighbours, diameter):
        barrier = Barrier(neighbours, diameter)
        barrier.goal = goal(diameter)
        return barrier

    monkeypatch.setattr(meeting, "Barrier", lowered)
    assert any(virtual_time.run(come_and_go(seed)) for seed in range(60))


def test_a_restart_after_all_have_met_ends_the_run():
    async def restart():
        world = World(plan_of(2, ((0, 1),)), random.Random(0), delay=0.4)
        world.work = 10
        await world.start(0)
        await world.start(1)
        await asyncio.sleep(5)
        await world.stop(1, polite=False)
        await world.start(1)
        return await asyncio.gather(*world.tasks.values(), return_exceptions=True)

    failures = virtual_time.run(restart())
    assert all(isinstance(failure, RunError) for failure in failures)
    assert "p1 was restarted in the middle of the run" in str(failures[0])


def test_the_reason_of_one_who_gave_up_holds_for_whoever_asks_later():
    async def ask_late():
        world = World(plan_of(2, ((0, 1),)), random.Random(0))
        world.work = 10
        await world.start(0)
        await world.start(1)
        await asyncio.sleep(5)
        await world.stop(1, polite=True)
        await world.tasks[0]

    with pytest.raises(RunError, match="it was stopped"):
        virtual_time.run(ask_late())


def test_a_far_agent_names_the_link_that_never_came_up():
    async def wait():
        world = World(plan_of(5, ((0, 1), (1, 2), (2, 3), (3, 4))), random.Random(0))
        for own in range(4):
            await world.start(own)
        await world.tasks[0]

    with pytest.raises(RunError, match="the links of p0 are up, but p3 has no link to p4"):
        virtual_time.run(wait())
