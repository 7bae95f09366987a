"""The parent of a local cluster's agents. It imports their code once and never reads an equation.

The launcher sends an agent's index with its listening socket. The server writes a byte to the pipe
of receipts, forks, and later reports `[index, exit code]` in msgpack. When the launcher's end
closes, for whatever reason, the server kills the agents and removes the private folder.
"""

import asyncio
import contextlib
import gc
import logging
import os
import selectors
import shutil
import signal
import socket
from pathlib import Path
from typing import NoReturn

import msgpack
import msgspec

from agent import methods, tuning
from agent.job import Job
from agent.process import take_part
from protocol import log
from protocol.errors import BoolmeshError
from protocol.links.sockets import Endpoint
from protocol.stored.network import Network, parse_network

REQUEST_BYTES = 4


def serve(folder: str, launcher: int, receipts: int, log_level: int) -> NoReturn:
    server = _Server(socket.socket(fileno=launcher), receipts, Path(folder))
    try:
        # Either means that the launcher has left. If stopped early, it removes the folder itself.
        with contextlib.suppress(ConnectionError, FileNotFoundError):
            log.forward(Path(folder, "log"), log_level)
            server.run()
    finally:
        server.clean_up()
    os._exit(0)


class _Server:
    def __init__(self, launcher: socket.socket, receipts: int, folder: Path) -> None:
        self._launcher, self._receipts, self._folder = launcher, receipts, folder
        self._children: dict[int, int] = {}
        self._network: Network | None = None
        self._signals, self._signals_in = socket.socketpair()
        # Agents watch this pipe, whose only writer is the server, in case both of us are killed.
        self._lifeline, self._lifeline_in = os.pipe()

    def run(self) -> None:
        self._signals_in.setblocking(False)
        signal.set_wakeup_fd(self._signals_in.fileno(), warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: None)
        # Neither holds a descriptor for agents to inherit. Some builds for macOS lack the first.
        selector = getattr(selectors, "PollSelector", selectors.SelectSelector)()
        selector.register(self._launcher, selectors.EVENT_READ)
        selector.register(self._signals, selectors.EVENT_READ)
        while True:
            for key, _ in selector.select():
                if key.fileobj is self._signals:
                    if set(self._signals.recv(4096)) != {signal.SIGCHLD}:
                        return
                    self._reap()
                    continue
                request, listeners, _, _ = socket.recv_fds(self._launcher, REQUEST_BYTES, 1)
                if not request:
                    return
                os.write(self._receipts, b"\0")
                self._fork(int.from_bytes(request, "little"), listeners[0])

    def clean_up(self) -> None:
        for pid in self._children:
            os.kill(pid, signal.SIGKILL)
        for pid in self._children:
            os.waitpid(pid, 0)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _reap(self) -> None:
        while self._children:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                return
            code = os.waitstatus_to_exitcode(status)
            self._launcher.sendall(msgpack.packb([self._children.pop(pid), code]))

    def _fork(self, index: int, listener: int) -> None:
        if self._network is None:
            data = (self._folder / "network").read_bytes()
            self._network = parse_network(msgspec.msgpack.decode(data), methods.settings_of)
            methods.load(self._network.plan.method).preload()
            logging.basicConfig(format="warning: %(message)s")
            tuning.keep_freed_blocks()
            # The collector would write to every object, and so copy every shared page.
            gc.freeze()
            gc.enable()
        if pid := os.fork():
            self._children[pid] = index
            os.close(listener)
            return
        code = 1
        try:
            self._become_agent()
            code = asyncio.run(self._agent(self._network, index, listener))
        finally:
            os._exit(code)

    def _become_agent(self) -> None:
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)
        for end in (self._launcher, self._signals, self._signals_in):
            end.close()
        os.close(self._lifeline_in)
        os.close(self._receipts)

    async def _agent(self, network: Network, index: int, listener: int) -> int:
        asyncio.get_running_loop().add_reader(self._lifeline, self._orphaned)
        job = msgspec.msgpack.decode((self._folder / f"job-{index}").read_bytes(), type=Job)
        endpoint = Endpoint(network, index, job.keys, network.contact(index).address, listener)
        try:
            await take_part(
                endpoint,
                lambda: job.party_input.for_plan(network.plan, index),
                patience=network.plan.start_up,
                record=job.record,
                code=job.code,
            )
        except BoolmeshError:
            return 3
        return 0

    def _orphaned(self) -> NoReturn:
        shutil.rmtree(self._folder, ignore_errors=True)
        os._exit(3)
