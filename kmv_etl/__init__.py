"""Distance to default and default probability. `solve`, `history` and `edf` need no database."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from airflow.sdk import DAG

    from kmv_etl.api import edf, history, solve

__all__ = ["airflow_dags", "edf", "history", "solve"]


def airflow_dags() -> dict[str, "DAG"]:
    """Every DAG of the job by its id, with the schedules of kmv.toml. Call it in a DAG file."""
    from kmv_etl.pipeline.scheduling.dags import build

    return {dag.dag_id: dag for dag in build()}


def __getattr__(name: str) -> Any:
    # Every command and every parse of a DAG imports this package, so pandas waits until asked for.
    if name in __all__:
        from kmv_etl import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
