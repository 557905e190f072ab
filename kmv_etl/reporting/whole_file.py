"""Write a file whole or not at all, so that a failure leaves yesterday's in place."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from xlsxwriter.exceptions import FileCreateError

from kmv_etl.domain.errors import KmvError, UsageError


@contextmanager
def replacing(out: Path, mode: int = 0o600) -> Iterator[Path]:
    """A draft beside `out`, which takes its place if the block ends well.

    A new file is for its owner alone, and one that is replaced keeps its mode.
    """
    if out.exists() and not out.is_file():
        raise UsageError(f"{out} is not a file. Give the name of a file to write.")
    target = out.resolve()
    draft = target.with_name(f".kmv-{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(mode)
    except OSError as error:
        raise KmvError(f"{out} cannot be written: {error.strerror}.") from None
    try:
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        draft.replace(target)
    except FileCreateError as error:
        raise KmvError(f"{out} cannot be written: {error}.") from None
    finally:
        draft.unlink(missing_ok=True)
