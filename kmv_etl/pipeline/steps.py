"""The steps of a run, in order. `kmv run`, the DAGs and the check before publication read this.

Airflow imports it on every parse, and each task pays for its imports, so a step's module is
imported only when it runs.
"""

import importlib
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Step:
    """The function `name` of the module `kmv_etl.pipeline.<module>`. It takes a job and a run."""

    name: str
    module: str
    #: "all": it goes through every shard of the plan by itself. "changed": it is called once for
    #: each shard that the step before it returned, and Airflow gives each of those a task.
    shards: Literal["all", "changed"] | None = None
    #: It also takes the input folder.
    reads_folder: bool = False

    def __call__(self, *arguments: Any) -> Any:
        module = importlib.import_module(f"kmv_etl.pipeline.{self.module}")
        return getattr(module, self.name)(*arguments)


STEPS = (
    Step("extract", "loading.extract", reads_folder=True),
    Step("check", "checking.check"),
    Step("plan", "plan"),
    Step("score", "score", shards="changed"),
    Step("compare", "compare", shards="all"),
    Step("alert", "alert", shards="all"),
    Step("book", "book"),
    Step("publish", "publish"),
)
