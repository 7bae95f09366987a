import bz2
import gzip
import lzma

import numpy as np
import pytest

from agent.equations import formats
from agent.equations.table import Equation
from protocol.errors import InputError
from protocol.stored import text

SAMPLES = {
    ".eq": ("# café\nvariables: b a c\np: a | b\nq: a -> c = 1\n", ["011", "100", "101", "111"]),
    ".cnf": ("c café\np cnf 3 2\n1 -2 0\nx1 2 3 0\n", ["001", "100", "111"]),
    ".bnet": (
        "# café\ntargets, factors\nb, maj(a, b, i)\na, b & !i\n",
        ["000", "001", "101", "110"],
    ),
}
SAVED = {
    "as is": lambda s: s.encode(),
    "with a mark": lambda s: s.encode("utf-8-sig"),
    "UTF-16": lambda s: s.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda s: s.encode("utf-16-be"),
    "UTF-32": lambda s: s.encode("utf-32"),
    "Windows-1252": lambda s: s.encode("cp1252"),
    "old Mac": lambda s: s.replace("\n", "\r").encode(),
    "airy": lambda s: ("\n\n" + s.replace(" ", " \t").replace("\n", "  \n\n")).encode(),
    "no last newline": lambda s: s.rstrip().encode(),
    "gzip": lambda s: gzip.compress(s.encode()),
    "bzip2": lambda s: bz2.compress(s.encode()),
    "lzma": lambda s: lzma.compress(s.encode(), lzma.FORMAT_ALONE),
    "xz": lambda s: lzma.compress(s.encode()),
}


def solutions(path):
    system = formats.read(text.load(path))
    equation = Equation(system.variables, *(f for _, f in system.equations))
    width = len(system.variables)
    return [f"{i:0{width}b}" for i in np.flatnonzero(np.unpackbits(equation.table()))]


@pytest.mark.parametrize("ending", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_the_answer_does_not_depend_on_how_a_file_was_saved(tmp_path, ending, way):
    content, expected = SAMPLES[ending]
    for name in (f"system{ending}", "system.txt"):
        (tmp_path / name).write_bytes(SAVED[way](content))
        assert solutions(tmp_path / name) == expected


@pytest.mark.parametrize(
    ("call", "same"),
    [
        ("all(a, b, c)", "a & b & c"),
        ("any(a, b, c)", "a | b | c"),
        ("maj(a, b, c)", "a & b | a & c | b & c"),
        ("sumgt(a, b, c, 2)", "a & b & c"),
        ("sumlt(a, b, c, 1)", "!a & !b & !c"),
    ],
)
def test_boolnet_functions(tmp_path, call, same):
    for name, rule in (("call", call), ("same", same)):
        (tmp_path / name).write_text(f"targets, factors\ng, {rule}\n")
    assert solutions(tmp_path / "call") == solutions(tmp_path / "same")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.eq", b"# nothing\n", "a.eq: it is empty"),
        ("a.eq", b"variables: a\n\np: a & b\n", "line 3, column 8: .*not among the declared"),
        ("a.eq", " | ".join(f"v{i}" for i in range(10_001)).encode(), "variables.*10,000"),
        ("a.eq", bytes(range(256)), "not .*text"),
        ("a.cnf", b"p cnf 999999999 1\n1 0\n", "line 1, column 7: .*limit is 10,000"),
        ("a.cnf", b"p cnf 2 1\n1 3 0\n", "line 2, column 3"),
        ("a.cnf", b"p cnf 2 3\n1 0\n2", "cut off"),
        ("a.bnet", b"g, h\nh, g\ng, 1\n", "line 3.*line 1"),
        ("a.gz", gzip.compress(b"a | b" * 99)[:-9], "damaged"),
        ("a.bz2", bz2.compress(b"a | b" * 99)[:-9], "damaged"),
        ("a.bz2", bz2.compress(bytes(1 << 20)) * 65, "64 MiB"),
        ("a.gz", gzip.compress(bytes(text.MAX_BYTES + 1), 1), "64 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_name_the_place_and_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        solutions(tmp_path / name)
