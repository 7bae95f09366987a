"""One party's process in a network that something else launched."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from agent import methods, tuning
from agent.node import Answer
from agent.process import take_part
from agent.user_code import Code
from boolmesh.hosts import network_file
from boolmesh.hosts.own_files import OwnFiles
from boolmesh.results.run import RunRecord
from boolmesh.running import local, sizing
from boolmesh.running.answers import record_of
from coordinator import collector
from coordinator.cluster import raise_file_limit
from protocol.errors import InputError, Place, printable
from protocol.links.remote import RemoteEndpoint
from protocol.log import NOTICE, log
from protocol.messages import Report
from protocol.plan import COORDINATOR, Plan
from protocol.solutions import Solutions
from protocol.stored import keys, recording
from protocol.stored.network import Network, tcp_address


@dataclass(frozen=True)
class Terms:
    """What a party says on its command line."""

    network: str
    key: str | None
    bind: str | None
    plaintext: bool
    wait: float
    timeout: float | None


async def run_agent(
    terms: Terms,
    name: str,
    files: Sequence[str],
    code: Code | None,
    record: recording.Settings | None,
    on_result: Callable[[RunRecord], None],
) -> None:
    endpoint = _endpoint(terms, name)
    plan, started = endpoint.network.plan, time.perf_counter()
    method = methods.load(plan.method)
    _check_code(plan, code, Place(terms.network))
    sizing.check_memory(plan, [endpoint.index])
    # A bad equation stops here, on its owner's terminal, and never troubles the others.
    own_files = OwnFiles(files, plan)
    equation = own_files.equation
    method.admit(plan, endpoint.index, equation)
    method.preload()
    tuning.keep_freed_blocks()
    title = plan.title
    log.log(NOTICE, "%s joins a run of %s. %s", name, title, method.privacy(plan).summary)
    for caution in method.cautions(plan):
        log.warning("%s", caution)

    def announce(answer: Answer, report: Report) -> None:
        own = collector.Return(report, answer.solutions or Solutions())
        result = record_of(plan, {endpoint.index: own}, time.perf_counter() - started)
        on_result(own_files.explained(result))

    async with _deadline(terms):
        await take_part(
            endpoint,
            lambda: equation,
            patience=terms.wait,
            record=record,
            code=code,
            announce=announce,
        )


def _check_code(plan: Plan, code: Code | None, place: Place) -> None:
    """Code runs only if the party itself gave it, and it is what all agreed on."""
    if plan.settings.code and not code:
        cause = f"its method is the file {plan.title}; read your copy, and give it with --method"
        raise InputError(cause, place)
    if code and not plan.settings.code:
        raise InputError(f"its method is {plan.method}, so --method does not apply", place)
    if code and code.digest != plan.settings.code:
        cause = f"it is not the network's {plan.title}, whose SHA-256 digest is "
        cause += printable(plan.settings.code)
        raise InputError(cause, Place(code.name))


async def run_coordinator(terms: Terms, on_progress: collector.OnProgress) -> RunRecord:
    endpoint, started = _endpoint(terms, None), time.perf_counter()
    async with _deadline(terms):
        returns = await collector.collect(endpoint, terms.wait, on_progress)
    return record_of(endpoint.network.plan, dict(enumerate(returns)), time.perf_counter() - started)


@contextlib.asynccontextmanager
async def _deadline(terms: Terms) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(terms.timeout):
            yield
    except TimeoutError:
        raise local.timed_out(terms.timeout or 0) from None


def _endpoint(terms: Terms, name: str | None) -> RemoteEndpoint:
    network, place = network_file.read(terms.network), Place(terms.network)
    network_file.check(network, place)
    if name is None and not network.coordinator:
        raise InputError("it has no [coordinator]; its agents print the answer themselves", place)
    if name is not None and name not in network.agents:
        raise InputError("it has no agent of this name", place, name)
    index = COORDINATOR if name is None else network.plan.agents.index(name)
    if network.plaintext and not terms.plaintext:
        raise InputError("its links are not encrypted; agree to that with --plaintext", place)
    if terms.plaintext and not network.plaintext:
        raise InputError("its links are encrypted; --plaintext needs a file made with it", place)
    if network.plaintext:
        log.warning(local.PLAINTEXT_WARNING)
    log.log(NOTICE, "Fingerprint of the network file: %s", network.fingerprint)
    raise_file_limit()
    bind = _bind(terms.bind, network.contact(index).address)
    return RemoteEndpoint(network.fingerprinted(), index, _keys(terms, network, index), bind)


def _keys(terms: Terms, network: Network, index: int) -> keys.KeyPair | None:
    if not network_file.needs_key(network, index):
        return None
    if terms.key is None:
        raise InputError("give the party's secret key with --key FILE")
    pair = keys.read(Path(terms.key))
    if bytes.fromhex(pair.public_key) != bytes.fromhex(network.contact(index).public_key):
        cause = f"this is not the key that the network file gives {network.plan.name(index)}"
        raise InputError(cause, Place(terms.key))
    return pair


def _bind(given: str | None, dialled: str) -> str:
    """Others may dial a name or a router, so by default any interface will do."""
    if not dialled:
        if given:
            raise InputError("--bind does not apply: this party has no address, so nobody dials it")
        return ""
    try:
        host, port = tcp_address(given or dialled)
    except ValueError as error:
        raise InputError(f"--bind: {error}") from None
    if host == "localhost":
        host = "127.0.0.1"
    elif not (given or host.startswith("127.") or host == "[::1]"):
        # A name may stand for addresses of either kind, and `*` takes both.
        host = "0.0.0.0" if host.replace(".", "").isdigit() else "*"
    return f"{host}:{port}"
