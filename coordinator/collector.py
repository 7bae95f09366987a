"""Collecting every agent's answer, and noticing when one will never come."""

import asyncio
import signal
import socket
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import msgpack
from msgspec import structs

from protocol.arrays import PIECE, pieces, to_bits
from protocol.errors import BoolmeshError, RunError
from protocol.links.mesh import Mesh
from protocol.links.sockets import Endpoint
from protocol.messages import Found, Listed, Notes, Progress, Report
from protocol.plan import TABLE_VARIABLES, Plan
from protocol.solutions import CHUNK, MAX_DIGITS, Listing, Solutions
from protocol.tasks import together

OnProgress = Callable[[int, int | None], None]
LAST_WORDS = 3.0
"""Seconds for an agent that gave up to get its reason to us."""


class Return(NamedTuple):
    """What one agent handed in. Where the plan has it list nothing, `solutions` is empty."""

    report: Report
    solutions: Solutions | Listing


async def collect(
    endpoint: Endpoint,
    patience: float,
    on_progress: OnProgress,
    control: socket.socket | None = None,
) -> list[Return]:
    """Every agent's return. `control` is the socket to a local cluster's fork server."""
    mesh = Mesh(endpoint.network.plan, endpoint.index, endpoint.connect, patience)
    returns: dict[int, Return] = {}

    async def hear(agent: int) -> None:
        returns[agent] = await _hear(mesh, agent, on_progress)

    hearing = asyncio.ensure_future(together(*map(hear, mesh.peers)))
    tasks: list[asyncio.Future[Any]] = [hearing]
    if control:
        tasks.append(asyncio.ensure_future(_watch(control, mesh.plan, returns)))
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        (hearing if hearing in done else done.pop()).result()
        if not control:
            await mesh.finish(mesh.peers)
    except BoolmeshError as error:
        if not control:
            await mesh.abort(error)
        raise
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        mesh.close()
    return [returns[agent] for agent in mesh.peers]


async def _hear(mesh: Mesh, agent: int, on_progress: OnProgress) -> Return:
    await mesh.greet([agent])
    plan, solutions, listing = mesh.plan, Solutions(mesh.plan.listed), Listing()
    width, next_start = len(plan.variables), 0
    notes: dict[str, list[bool | int | float]] = {}
    while True:
        message = await mesh.receive(agent)
        match message.header:
            case Progress(done, total):
                on_progress(done, total)
            case Found(start) if next_start <= start < plan.size and width <= TABLE_VARIABLES:
                length = pieces(min(plan.size, PIECE))[0].stop
                solutions.add(start, to_bits(mesh.check(agent, message, Found(start), length)))
                next_start = start + 8 * length
            case Listed(count) if count <= CHUNK and (listing.count + count) * width <= MAX_DIGITS:
                length = (width + 7) // 8
                data = mesh.check(agent, message, Listed(count), count * length)
                listing.add(to_bits(data).reshape(count, length))
            case Notes(key, values):
                notes.setdefault(key, []).extend(values)
            case Report() as report if set(report.sent) == set(plan.graph[agent]):
                return Return(
                    structs.replace(report, notes=notes), listing if listing.count else solutions
                )
            case _:
                raise mesh.out_of_turn(agent, message)


async def _watch(control: socket.socket, plan: Plan, returns: dict[int, Return]) -> NoReturn:
    """Fail as soon as an agent's process ends without an answer."""
    control.setblocking(False)
    exits = msgpack.Unpacker()
    while True:
        try:
            data = await asyncio.get_running_loop().sock_recv(control, 4096)
        except ConnectionError:
            data = b""
        if not data:
            raise RunError("the process that starts the agents died, and they with it")
        exits.feed(data)
        for agent, code in exits:
            if code and agent not in returns:
                if code > 0:
                    await asyncio.sleep(LAST_WORDS)
                cause = f"exit status {code}" if code > 0 else signal.strsignal(-code)
                raise RunError(f"agent {plan.agents[agent]} died ({str(cause).lower()})")
