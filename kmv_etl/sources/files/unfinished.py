"""Tells whether a file ends as its format should. One that is still being copied seldom does."""

import gzip
import zipfile
from pathlib import Path

from kmv_etl.sources.files import encoding, limits


def looks_unfinished(path: Path) -> bool:
    """Whether the file seems cut off. Text that stops at the end of a line counts as whole."""
    with path.open("rb") as file:
        start = file.read(4)
        file.seek(max(path.stat().st_size - 4, 0))
        end = file.read(4)
    if start == b"PK\x03\x04":
        return not zipfile.is_zipfile(path)
    if start == b"PAR1":
        return end != b"PAR1"
    if start.startswith(encoding.GZIP):
        return _gzip_is_cut(path)
    # In UTF-16 and UTF-32, zeros may follow the line's end.
    return not end.rstrip(b"\0").endswith((b"\n", b"\r"))


def ends_in_a_cell(path: Path) -> bool:
    """Whether plain text stops where its last cell could go on. A gzip file proves its own end."""
    with path.open("rb") as file:
        if file.read(2) == encoding.GZIP:
            return False
        file.seek(max(path.stat().st_size - 8, 0))
        return not file.read().rstrip(b"\0").endswith((b"\n", b"\r", b'"', b"\x1a"))


def _gzip_is_cut(path: Path) -> bool:
    compressed, decompressed = path.stat().st_size, 0
    try:
        with gzip.open(path) as file:
            while block := file.read(2**20):
                decompressed += len(block)
                if limits.decompressed_excess(compressed, decompressed, limits.DECOMPRESSED_BYTES):
                    break
    except encoding.GZIP_DAMAGE:
        return True
    return False
