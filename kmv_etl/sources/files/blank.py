"""Tells whether a file holds nothing at all, as when a feed's export failed after making it."""

import gzip
import re
from pathlib import Path

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files.encoding import GZIP, GZIP_DAMAGE
from kmv_etl.sources.files.grid import Place
from kmv_etl.sources.files.workbook import open_sheets

_MOST_BYTES = 2**16
# Byte order marks, white space and empty cells. The zeros are those of UTF-16 and UTF-32.
_NOTHING = re.compile(rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff|[\s\0\x1a,;|"])*')


def is_blank(path: Path) -> bool:
    """False for a file that is damaged, whose reader says how."""
    try:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            return False
        content = path.read_bytes()
        if content.startswith(b"PK\x03\x04"):
            with open_sheets(path, Place(path.name, ""), FileOptions()) as sheets:
                return not any(sheet.head for sheet in sheets)
        if content.startswith(GZIP):
            with gzip.open(path) as file:
                content = file.read(_MOST_BYTES + 1)
    except (InputError, OSError, *GZIP_DAMAGE):
        return False
    return len(content) <= _MOST_BYTES and bool(_NOTHING.fullmatch(content))
