"""Decompress a text file, detect its encoding, and read it in blocks of UTF-8."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import chardet

from kmv_etl.sources.files import limits
from kmv_etl.sources.files.grid import Place

GZIP = b"\x1f\x8b"
GZIP_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile)
BLOCK_BYTES = 8 * 2**20
_SAMPLE_LINES = 20_000
_SETTING = 'encoding (such as "cp1252", "gb18030", "cp874" or "shift_jis")'


def _decompressed(path: Path, place: Place) -> Iterator[bytes]:
    with path.open("rb") as file:
        if file.peek(2)[:2] != GZIP:
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")
            return
        total = 0
        with place.decompressing("gzip file", *GZIP_DAMAGE), gzip.open(file) as stream:
            while block := stream.read(BLOCK_BYTES):
                total += len(block)
                if cause := limits.decompressed_excess(
                    file.tell(), total, limits.DECOMPRESSED_BYTES
                ):
                    raise place.error(cause)
                yield block


def detect(path: Path, place: Place) -> tuple[str, bool]:
    """Return the file's encoding, and whether it is a guess. `blocks` checks every byte later."""
    name = chardet.detect(
        _sample(_decompressed(path, place)),
        # DOS, Mac and mainframe code pages are rare, and would often win by chance.
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        # These are read as utf-8 and as cp932, which is what Windows writes for Shift JIS.
        exclude_encodings=["ascii", "utf-8-sig", "shift_jis_2004"],
        prefer_superset=True,
        compat_names=False,
        no_match_encoding="utf-8",
    )["encoding"]
    if name is None:
        raise place.error("it is not a table: save it as CSV, xlsx or Parquet")
    return name, not name.startswith("utf")


def _sample(source: Iterator[bytes]) -> bytes:
    """Return the first distinct cells that are not ASCII, however late in the file they come.

    chardet weighs only the start of its input, which in a table may be all digits.
    """
    for index, block in enumerate(source):
        # UTF-16 and UTF-32 cannot be cut into cells byte by byte, so their start is the sample.
        # Digits and punctuation are left out: in the wrong byte order they look like letters.
        if index == 0 and b"\0" in block[:4096]:
            return re.sub(rb"[ -@]\0(\0\0)?", b"", block[:4096])
        if not block.isascii():
            # The block may end in the middle of a character.
            lines = (block + next(source, b"").partition(b"\n")[0]).splitlines()
            foreign = islice((line for line in lines if not line.isascii()), _SAMPLE_LINES)
            cells = dict.fromkeys(re.split(rb"[,;\t\n]", b"\n".join(foreign)))
            return b"".join(cell + b"\n" for cell in cells if not cell.isascii())
    return b""


def blocks(path: Path, encoding: str, place: Place) -> Iterator[tuple[int, bytes]]:
    """Yield the number of each block's first line, and its whole lines as UTF-8 with LF endings."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line, rest = 1, b""
    source = _decompressed(path, place)
    while True:
        raw = next(source, b"")
        try:
            if encoding == "utf-8" and raw.isascii() and not decoder.getstate()[0]:
                data = rest + raw
            else:
                data = rest + decoder.decode(raw, final=not raw).replace("\ufeff", "").encode()
        except UnicodeError as error:
            row = line + raw.count(b"\n", 0, getattr(error, "start", 0))
            raise place.error(f"the text is not valid {encoding}", row, _SETTING) from None
        # A carriage return at the very end may be half of a line ending.
        held = b"\r" if raw and data.endswith(b"\r") else b""
        if b"\r" in data:
            data = data.removesuffix(held).replace(b"\r\r\n", b"\n")
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not raw and (data := data.rstrip(b"\x1a")) and not data.endswith(b"\n"):
            data += b"\n"
        _check_lines(data, line, place)
        cut = data.rfind(b"\n") + 1
        if cut:
            yield line, data[:cut]
        if not raw:
            return
        line += data.count(b"\n")
        rest = data[cut:] + held


def _check_lines(data: bytes, line: int, place: Place) -> None:
    if (at := data.find(b"\0")) >= 0:
        cause = "it holds a NUL byte, so it is damaged or is not text"
        raise place.error(cause, line + data.count(b"\n", 0, at))
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            cause = f"the line is longer than the limit of {limits.size(limits.LINE_BYTES)}"
            raise place.error(cause, line + data.count(b"\n", 0, start))
        start = end + 1
