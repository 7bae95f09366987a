"""An equation is in its own agent's process, and nowhere else."""

import contextlib
import ctypes
import sys

import psutil
import pytest

from tests.support.running import agents_of, solved, start, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

MARKERS = {"alice": "atleast(740193865, a, b)", "bob": "atleast(581736092, a, b)"}


def traces(name):
    """The marker's number as text, as msgpack packs it, and as Python holds it."""
    number = int(MARKERS[name][8:17])
    return [
        str(number).encode(),
        b"\xce" + number.to_bytes(4, "big"),
        ctypes.string_at(id(number), sys.getsizeof(number))[object.__basicsize__ :],
    ]


def holds(process, name):
    """Search a process's memory, which has its arguments and its environment too."""
    with (
        open(f"/proc/{process.pid}/maps") as maps,
        open(f"/proc/{process.pid}/mem", "rb", 0) as memory,
    ):
        for line in maps:
            span, mode = line.split()[:2]
            low, high = (int(address, 16) for address in span.split("-"))
            with contextlib.suppress(OSError, OverflowError):
                memory.seek(low)
                data = memory.read(high - low) if mode.startswith("rw") else b""
                if any(trace in data for trace in traces(name)):
                    return True
    return False


def config(folder, private):
    text = 'variables = ["a", "b"]\n'
    for name, marker in MARKERS.items():
        (folder / f"{name}.eq").write_text(f"a | {marker}")
        text += f"[agents.{name}]\n"
        text += f'file = "{name}.eq"\n' if private else f'equation = "a | {marker}"\n'
    (folder / "in.toml").write_text(text)
    return folder / "in.toml"


@pytest.mark.slow
@pytest.mark.parametrize("private", [False, True])
def test_no_other_process_holds_an_equation(tmp_path, private):
    with start("solve", config(tmp_path, private), "--delay", "60000") as launcher:
        try:
            alice, bob = agents_of(launcher, 2)
            until(lambda: holds(alice, "alice") and holds(bob, "bob"))
            assert not holds(alice, "bob")
            assert not holds(bob, "alice")
            for name in MARKERS:
                assert not holds(alice.parent(), name)
                assert holds(psutil.Process(launcher.pid), name) != private
        finally:
            launcher.terminate()


def test_no_message_holds_an_equation(tmp_path):
    assert solved(config(tmp_path, False), "--record", tmp_path / "run")["count"] == 2
    recorded = b"".join(p.read_bytes() for p in (tmp_path / "run").rglob("*") if p.is_file())
    assert b"alice" in recorded
    assert not any(trace in recorded for name in MARKERS for trace in traces(name))
