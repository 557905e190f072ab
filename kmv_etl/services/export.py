"""Copy one `bi` view to a file."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting.export import WRITERS
from kmv_etl.reporting.whole_file import replacing
from kmv_etl.warehouse import views


@dataclass(frozen=True)
class Exported:
    rows: int
    notes: list[str]


def export_view(job: Job, view: str, out: Path) -> Exported:
    writer = WRITERS.get(out.suffix.lower())
    if writer is None:
        raise InvalidError(
            f"{out} must end in one of {', '.join(WRITERS)}, which picks the format."
        )
    name, count = view.removeprefix("bi."), 0
    notes: list[str] = []

    def receive(rows: pa.Table) -> None:
        nonlocal count
        write(rows)
        count += len(rows)
        job.progress(f"Exporting {name}: {count:,} rows")

    with job.warehouse.snapshot() as tx:
        if name not in (known := views.names(tx)):
            raise NotFoundError(f"There is no view {view!r}. The views are {', '.join(known)}.")
        with replacing(out) as draft, writer(draft, views.schema(tx, name), notes) as write:
            views.stream(tx, name, receive)
    return Exported(count, notes)
