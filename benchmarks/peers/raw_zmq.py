"""The limit: a ring of processes that move bytes in 1 MiB blocks, and compute nothing.

Usage: raw_zmq.py AGENTS BYTES
"""

import ctypes
import os
import sys
import tempfile

import zmq

BLOCK = 1 << 20


def agent(index, agents, blocks, folder):
    context, block = zmq.Context(), os.urandom(BLOCK)
    outlets, inlets = [], []
    for side in (-1, 1):
        inlets.append(context.socket(zmq.PULL))
        inlets[-1].bind(f"ipc://{folder}/{index}{side:+}")
        outlets.append(context.socket(zmq.PUSH))
        outlets[-1].reconnect_ivl = 5
        outlets[-1].connect(f"ipc://{folder}/{(index + side) % agents}{-side:+}")
    # One block ahead, as our agents are.
    for count in range(blocks + 1):
        for outlet in outlets if count < blocks else ():
            outlet.send(block, copy=False)
        for inlet in inlets if count else ():
            inlet.recv(copy=False)
    context.destroy()


def main(agents, total):
    # The allocator settings that our agents use.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(-3, 4 << 20)
        mallopt(-1, 32 << 20)
    with tempfile.TemporaryDirectory() as folder:
        for index in range(agents):
            if not os.fork():
                agent(index, agents, round(total / BLOCK / agents / 2), folder)
                os._exit(0)
        return any([os.wait()[1] for _ in range(agents)])  # noqa: C419


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
