"""A user's own method, which gets a `boolmesh.Node`. Guarantee: none."""

import asyncio
import json
from typing import Any

import numpy as np

from agent.consensus import recursion
from agent.methods.declaration import Fields, GivenOptions, Method, Privacy
from agent.node import AgentNode, Answer
from agent.own import node as public
from agent.own.faults import choose_faulty
from agent.own.inbox import Inbox
from agent.own.outbox import Outbox
from agent.own.settings import OwnSettings
from agent.own.termination import Detector
from agent.user_code import Code
from protocol.errors import BoolmeshError, InputError, RunError, printable
from protocol.links.memory import MemoryLinks
from protocol.messages import Content, Finished
from protocol.plan import Plan


async def run(node: AgentNode) -> Answer:
    links, inbox, outbox = node.neighbours, Inbox(node), Outbox(node.neighbours)
    node.wait = inbox.wait
    handed = public.Node(node, inbox, outbox, await node.table())
    if not isinstance(links, MemoryLinks):
        return await Detector(node, inbox, outbox).serve(_call(node, handed)) or Answer(False)

    async def work() -> Answer:
        """In a simulation, which sees for itself when all have finished or are stuck."""
        # In a task of its own, so that waking it does not pass through all the frames above.
        answer = await asyncio.create_task(_call(node, handed))
        inbox.closed = True
        await links.broadcast(Finished(node.rounds))
        return answer

    return await links.serve(inbox.accept, work())


async def _call(node: AgentNode, handed: public.Node) -> Answer:
    settings, code = node.plan.settings_as(OwnSettings), node.code
    if node.index in settings.faulty_set and not settings.faulty_code:
        return Answer(False)
    assert code
    try:
        returned = await code.load()(handed)
    except BoolmeshError:
        raise
    except (Exception, SystemExit, asyncio.CancelledError) as error:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        cause = printable(f"{type(error).__name__}: {error}"[:500])
        raise RunError(f"{node.name} failed in {code.locate(error)}: {cause}") from None
    return Answer(False) if returned is None else _answer(node, code, returned)


def _answer(node: AgentNode, code: Code, returned: Any) -> Answer:
    try:
        marks = np.asarray(returned)
    except ValueError:
        marks = np.empty(0, object)
    if marks.shape != (node.plan.size,) or marks.dtype != bool:
        raise RunError(
            f"at {node.name}, {printable(code.name)} returned {marks.dtype} of shape "
            f"{marks.shape}; a method returns None, or {node.plan.size:,} Booleans"
        )
    return node.answer(np.packbits(marks) & node.valid_codes())


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    code: Code = options["method"]
    try:
        parameters = json.dumps(options.get("parameters", {}), default=lambda array: array.tolist())
    except (AttributeError, TypeError, ValueError):
        raise InputError("parameters must be numbers, Booleans, text, or lists of them") from None
    if "faulty_method" in options and "faulty" not in options:
        raise InputError("--faulty-method needs --faulty, which says who runs it")
    return {
        "title": code.name,
        "code": code.digest,
        "parameters": parameters,
        "drop": options.get("drop", 0.0),
        "faulty": choose_faulty(plan, options["faulty"]) if "faulty" in options else (),
        "faulty_code": options["faulty_method"].digest if "faulty_method" in options else "",
    }


def _check(plan: Plan) -> None:
    if not (
        plan.settings.code
        and plan.settings.title.isprintable()
        and plan.settings.title.lower().endswith((".py", "()"))
    ):
        raise InputError("it needs the name and the digest of the method's file")
    try:
        dict(**json.loads(plan.settings_as(OwnSettings).parameters))
    except (ValueError, TypeError, RecursionError):
        raise InputError("its parameters are not a JSON object") from None
    if not set(plan.settings.faulty) < set(range(len(plan.agents))):
        raise InputError("its faulty agents must be some of its agents, and not all")
    links = set(plan.edges)
    if any(
        (min(a, b), max(a, b)) not in links
        for arcs in plan.settings_as(OwnSettings).wirings
        for a, b, _ in arcs
    ):
        raise InputError("one of its graphs has a link that is not among its edges")


METHOD = Method(
    run=run,
    libraries=("numpy.random",),
    options=("parameters", "drop", "faulty", "faulty_method"),
    settings=OwnSettings,
    complete=_complete,
    check=_check,
    memory=lambda plan, index: recursion.memory(plan, index, 4 + len(plan.graph[index])),
    certain=lambda plan: False,
    content=lambda plan: Content.ARRAYS,
    privacy=lambda plan: Privacy(
        "none",
        None,
        "This is your own method, and boolmesh promises nothing of what it gives away.",
    ),
)
