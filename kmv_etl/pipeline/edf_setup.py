"""Which EDF model, table and master scale a run uses."""

from pathlib import Path

import pandas as pd

from kmv_etl.config.edf import SHIPPED
from kmv_etl.config.settings import Settings, beside_config
from kmv_etl.credit.edf import model_file
from kmv_etl.credit.edf.model import EdfModel
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.batch import Finding
from kmv_etl.domain.errors import InputError
from kmv_etl.pipeline.job import StepContext
from kmv_etl.warehouse import edfs, findings


def choose(context: StepContext, last_run: int) -> bool:
    """Fix the run's setup. True if it is not the published one."""
    tx, settings = context.tx, context.job.settings
    published = edfs.setup_of(tx, last_run)
    scale = {"floor": settings.studies.edf_floor, "master_scale": settings.studies.master_scale}
    faults = []
    try:
        wanted = Setup.model_validate(
            scale | {"model": model_of(settings)} | _table(context, published)
        )
    except InputError as fault:
        # A broken file must not stop the night's DDs and alerts. The operator is told.
        kept = "the last run's" if published else "the shipped"
        detail = f"{fault} EDFs come from {kept} model until this is mended."
        faults = [Finding("settings", "unusable_edf_model", "failed", detail)]
        wanted = published or Setup.model_validate(scale | {"model": model_file.shipped()})
    found = findings.as_frame(faults, "kmv.toml")
    findings.replace(tx, context.run.run_id, "settings", "unusable_edf_model", found)
    if wanted != published:
        edfs.add_setup(tx, context.run.run_id, wanted)
    return wanted != published


def model_of(settings: Settings) -> EdfModel:
    path = settings.edf.model
    return read_model(beside_config(path)) if path and path != SHIPPED else model_file.shipped()


def read_model(path: Path) -> EdfModel:
    try:
        return model_file.parse(path.read_text(encoding="utf-8-sig"), path.name)
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read the EDF model {path}: {error}.") from None


def _table(context: StepContext, published: Setup | None) -> dict[str, object]:
    settings = context.job.settings
    if path := settings.studies.edf_table:
        from kmv_etl.sources.edf_table import read_edf_table

        return {"points": _points(read_edf_table(path, settings))}
    if settings.edf.model:
        return {}
    # A bank whose EDFs came from a fitted map keeps them until it chooses a model.
    if published is None:
        points = _points(edfs.fitted_map(context.tx))
    else:
        points = published.points if published.fitted_earlier else []
    return {"points": points, "fitted_earlier": bool(points)}


def _points(curve: pd.DataFrame) -> list[tuple[int, float, float]]:
    return list(curve[["horizon", "dd", "edf"]].itertuples(index=False, name=None))
