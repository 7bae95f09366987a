"""Bytes to text, in the one place that knows about compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from protocol.errors import InputError, Place
from protocol.stored.files import file_error

log = logging.getLogger("boolmesh")

MAX_BYTES = 64 << 20
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_CONTENT = re.compile(r"^[^\S\n]*+([^#\s]).*", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    """Decoded text whose lines end in a bare newline."""

    name: str
    text: str

    @property
    def ending(self) -> str:
        return Path(re.sub(r"\.(gz|xz|bz2|lzma)$", "", self.name.lower())).suffix

    def lines(self) -> Iterator[Place]:
        """The lines that are neither blank nor a `#` comment."""
        number, position = 1, 0
        for match in _CONTENT.finditer(self.text):
            number += self.text.count("\n", position, match.start())
            position = match.start()
            yield Place(self.name, number, 0, match[0])

    def content(self) -> str:
        """The text from the first of those lines."""
        match = _CONTENT.search(self.text)
        return self.text[match.start(1) :] if match else ""


def from_text(name: str, text: str) -> Source:
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    return Source(name, unicodedata.normalize("NFC", text))


def load(path: str | Path) -> Source:
    """Read a file, or standard input for `-`."""
    name = "standard input" if path == "-" else str(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise file_error(error, name) from None
    if len(data) <= MAX_BYTES:
        data = _decompress(data, name)
    if len(data) > MAX_BYTES:
        raise InputError(
            f"the input is larger than the limit of {MAX_BYTES >> 20} MiB", Place(name)
        )
    return from_text(name, _decode(data, name))


def _decompress(data: bytes, name: str) -> bytes:
    try:
        if data.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        if data.startswith((b"\xfd7zXZ\0", b"]\0\0")):
            return lzma.LZMAFile(io.BytesIO(data)).read(MAX_BYTES + 1)
        if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", data):
            return bz2.BZ2File(io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, MemoryError, lzma.LZMAError, zlib.error):
        raise InputError("the compressed file is damaged or cut off", Place(name)) from None
    if data.startswith(b"PK\3\4") and b"GINsim-data/" in data:
        cause = "this is a zipped GINML model; export it from GINsim as SBML-qual"
        raise InputError(cause, Place(name))
    if data.startswith((b"PK\3\4", b"\x28\xb5\x2f\xfd")):
        raise InputError("this is a zip or Zstandard file, not text; unpack it first", Place(name))
    return data


def _decode(data: bytes, name: str) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        place = Place(name, data.count(b"\n", 0, error.start) + 1)
        # Any code page serves, so long as different names stay different.
        text = data.decode("cp1252", errors="replace")
        if encoding != "utf-8" or re.search("^[^#c\n][^#\n]*\ufffd", text, re.MULTILINE):
            raise InputError("this is not readable text; save the file as UTF-8", place) from None
        log.warning("%s: not UTF-8, so it was read as Windows-1252", place)
    if "\0" in text:
        raise InputError("this is not a text file", Place(name))
    return text


def _unmarked_encoding(data: bytes) -> str:
    """Wide encodings show in the zero bytes of ASCII characters."""
    start = data[:4096]
    zeros = [start[offset::4].count(0) > len(start) / 8 for offset in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]), "utf-8")
