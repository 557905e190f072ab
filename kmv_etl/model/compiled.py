"""How kernels are compiled and spread over cores."""

import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
import numpy as np

#: numba renews a cached kernel when its own file changes, but not when one that it calls does.
#: So the files whose kernels are called from elsewhere are part of every cached kernel's name.
_SHARED = ("compiled.py", "normal.py", "merton.py")
_EDITION = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _SHARED))


def kernel(function: Callable[..., Any], *, reorder: bool = False) -> Any:
    function.__qualname__ += f"_{_EDITION:08x}"
    options = {
        "nogil": True,
        # A division by zero gives NaN for its own row instead of raising for all of them.
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract"} if reorder else False,
        "no_cfunc_wrapper": True,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache is writable: compile in each process.
        return numba.njit(**options)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may use vector instructions. Their order depends on length alone."""
    return kernel(function, reorder=True)


def in_parallel(work: Callable[[slice], None], size: int, smallest: int = 20_000) -> None:
    """Call `work` on slices that cover `size` rows, none much shorter than `smallest`.

    With fewer rows of a cheap kernel, a thread costs more than it saves.
    The threads end with the call. numba's own pool would abort a process that forks later.
    """
    threads = numba.config.NUMBA_NUM_THREADS
    pieces = min(4 * threads, size // smallest)
    if threads == 1 or pieces < 2:
        work(slice(0, size))
        return
    edges = np.linspace(0, size, pieces + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, [slice(*pair) for pair in pairwise(edges)]))
