"""Distance to default and default probability. `solve`, `history` and `edf` need no database."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kmv_etl.api import edf, history, solve

__all__ = ["edf", "history", "solve"]


def __getattr__(name: str) -> Any:
    # Every command and every parse of a DAG imports this package, so pandas waits until asked for.
    if name in __all__:
        from kmv_etl import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
