"""A network of agents that the test launches itself, and a proxy that cuts connections."""

import contextlib
import json
import socket
import threading

import msgspec
import zmq

from boolmesh import inputs
from boolmesh.hosts import network_file
from protocol.stored import keys
from protocol.stored.network import Contact, tcp_address
from tests.support.running import finish, free_address, start

EQUATIONS = {"alice": "x1 | x2 | !x3", "bob": "x1 & (x1 <-> x2) = 0", "carol": "x2 & x3 = 0"}
OUTER = ("alice", "carol")
"""With these hidden, bob dials nobody, so all traffic goes through his address."""


class Hosts:
    """Example 1 on the path alice, bob, carol. Those in `hidden` have no address."""

    def __init__(self, folder, coordinator=False, variables=None, hidden=(), **options):
        self.folder = folder
        self.keys = {name: keys.generate() for name in [*EQUATIONS, "coordinator"]}
        contacts = {
            name: Contact("" if name in hidden else free_address(), pair.public_key)
            for name, pair in self.keys.items()
        }
        for name, pair in self.keys.items():
            keys.write(folder / f"{name}.key", name, pair)
        for name, text in EQUATIONS.items():
            (folder / f"{name}.eq").write_text(text)
        problem = inputs.load(EQUATIONS, {"graph": "path", **options}, variables)
        self.network = network_file.make(
            problem, contacts, contacts["coordinator"] if coordinator else None
        )
        self.write("network.toml")

    def write(self, name, **changes):
        plan = msgspec.structs.replace(self.network.plan, **changes)
        (self.folder / name).write_text(
            network_file.dumps(msgspec.structs.replace(self.network, plan=plan))
        )

    def agent(self, name, *extra, network="network.toml", prefix=()):
        files = ("--equation", f"{name}.eq", "--key", f"{name}.key")
        return start(
            "agent",
            network,
            "--name",
            name,
            *files,
            "--json",
            *extra,
            cwd=self.folder,
            prefix=prefix,
        )

    def collect(self, *extra):
        words = ("collect", "network.toml", "--key", "coordinator.key", "--json")
        return start(*words, *extra, cwd=self.folder)


@contextlib.contextmanager
def client(hosts, to, pair, **options):
    """A socket of the test's own that dials one of the test's agents."""
    contact = hosts.network.agents[to]
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger = 0
        for name, value in options.items():
            setattr(dealer, name, value)
        if pair:
            dealer.curve_serverkey = bytes.fromhex(contact.public_key)
            dealer.curve_publickey = bytes.fromhex(pair.public_key)
            dealer.curve_secretkey = bytes.fromhex(pair.secret_key)
        dealer.connect(f"tcp://{contact.address}")
        yield dealer


def customize(monkeypatch, folder, script):
    """Every Python that the test starts runs this first."""
    (folder / "site").mkdir()
    (folder / "site" / "sitecustomize.py").write_text(script)
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"))


def answer(process):
    return json.loads(finish(process)[0])


def await_line(process, text):
    """Gives what the process wrote up to there."""
    seen = ""
    while text not in seen:
        line = process.stderr.readline()
        assert line, seen
        seen += line
    return seen


@contextlib.contextmanager
def cutting_proxy(address, target, after):
    """Forwards connections, and cuts the first that carries `after` bytes. Gives the cuts."""
    server, cuts = socket.create_server(tcp_address(address)), []

    def pump(source, sink):
        carried = 0
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                carried += len(data)
                if carried > after and not cuts:
                    cuts.append(carried)
                    break
                sink.sendall(data)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()

    def serve():
        with contextlib.suppress(OSError):
            while True:
                near = server.accept()[0]
                try:
                    far = socket.create_connection(tcp_address(target))
                except ConnectionRefusedError:
                    near.close()
                    continue
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    threading.Thread(target=serve, daemon=True).start()
    with server:
        yield cuts
        server.shutdown(socket.SHUT_RDWR)
