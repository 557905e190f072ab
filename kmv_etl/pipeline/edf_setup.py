"""Which EDF model, table and master scale a run uses."""

from pathlib import Path

from kmv_etl.config.edf import SHIPPED
from kmv_etl.config.settings import Settings, beside_config
from kmv_etl.credit import sectors
from kmv_etl.credit.edf import model_file
from kmv_etl.credit.edf.model import EdfModel
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.errors import InputError
from kmv_etl.pipeline.job import StepContext
from kmv_etl.reporting.wording import some_of
from kmv_etl.warehouse import edfs, facts, findings
from kmv_etl.warehouse.database import Transaction


def choose(context: StepContext, last_run: int) -> bool:
    """Fix the run's setup. True if it is not the published one."""
    tx, settings = context.tx, context.job.settings
    published = edfs.setup_of(tx, last_run)
    faults = []
    try:
        wanted = Setup.of(model_of(settings), settings.studies, points=_table(tx, settings))
    except InputError as fault:
        # A broken file must not stop the night's DDs and alerts. The operator is told.
        kept = "the last run's" if published else "the shipped"
        faults = [f"{fault} EDFs come from {kept} model until this is mended."]
        wanted = published or Setup.of(model_file.shipped(), settings.studies)
    findings.flag(
        tx, context.run.run_id, "settings", "unusable_edf_model", faults, "kmv.toml", "failed"
    )
    _ask_for_flags(tx, context.run.run_id)
    if wanted != published:
        edfs.add_setup(tx, context.run.run_id, wanted)
    if wanted.points and (path := settings.studies.edf_table):
        edfs.record_table(tx, context.run.run_id, wanted, path.name)
    return wanted != published


def _ask_for_flags(tx: Transaction, run_id: int) -> None:
    firms = facts.firms(tx)
    ids = firms.loc[firms["is_financial"].isna() & sectors.is_financial(firms), "firm_id"].tolist()
    detail = (
        f"the sector names banks or insurers, and is_financial is not given: {some_of(ids)}. "
        "Their EDF is that of a financial firm. Set the flag, which also sets the default point"
    )
    findings.flag(tx, run_id, "firms", "financial_flag_missing", [detail] if ids else [])


def model_of(settings: Settings) -> EdfModel:
    path = settings.edf.model
    return read_model(beside_config(path)) if path and path != SHIPPED else model_file.shipped()


def read_model(path: Path) -> EdfModel:
    try:
        return model_file.parse(path.read_text(encoding="utf-8-sig"), path.name)
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read the EDF model {path}: {error}.") from None


def _table(tx: Transaction, settings: Settings) -> list[tuple[int, float, float]]:
    if path := settings.studies.edf_table:
        from kmv_etl.sources.edf_table import read_edf_table

        curve = read_edf_table(path, settings)
    elif settings.edf.model:
        return []
    else:
        curve = edfs.stored_table(tx)
    return list(curve[["horizon", "dd", "edf"]].itertuples(index=False, name=None))
