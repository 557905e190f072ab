"""Read and write the history of EDFs, and the setups that it was worked out with."""

import datetime as dt

import pandas as pd

from kmv_etl.credit import grades
from kmv_etl.credit.edf.methods import EDF_ROW, RATING
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import SINCE, Transaction, execute, frame, from_days, quoted, scalar
from kmv_etl.warehouse.results import VISIBLE

_OWN = f"SELECT {quoted(EDF_ROW)} FROM kmv.edf WHERE firm_key = w.firm_key AND {VISIBLE}"


def setup_of(tx: Transaction, run_id: int) -> Setup | None:
    """None for a run that gave no EDFs."""
    query = (
        "SELECT definition FROM kmv.edf_setup WHERE from_run <= :id ORDER BY from_run DESC LIMIT 1"
    )
    found = scalar(tx, query, id=run_id)
    return Setup.model_validate_json(found) if found else None


def add_setup(tx: Transaction, run_id: int, setup: Setup) -> None:
    execute(
        tx,
        "INSERT INTO kmv.edf_setup VALUES (:id, :definition, :model, :table, :grades, :edfs)",
        id=run_id,
        definition=setup.model_dump_json(),
        model=setup.model.version,
        table=setup.table_version,
        grades=grades.best_first(setup.master_scale),
        edfs=list(setup.typical_edfs.values()),
    )


def stored_table(tx: Transaction) -> pd.DataFrame:
    return frame(tx, "SELECT horizon, dd, edf FROM kmv.edf_table ORDER BY horizon, dd")


def record_table(tx: Transaction, run_id: int, setup: Setup, source: str) -> None:
    """Show the setup's table in bi.edf_maps, if its version is new."""
    query = "SELECT 1 FROM kmv.edf_map WHERE edf_version = :version LIMIT 1"
    if not scalar(tx, query, version=setup.table_version):
        about = {"edf_version": setup.table_version, "source": source, "run_id": run_id}
        bulk.write(tx, "kmv.edf_map", setup.curve.assign(**about))


def read(tx: Transaction, run_id: int, since: pd.Series, through: dt.date) -> pd.DataFrame:
    """The rows of each firm in `since` from its day on, and its last one before that."""
    rows = bulk.read(tx, _from_last(_OWN), **from_days(since), through=through, run_id=run_id)
    return rows.sort_values(["firm_key", "date"], ignore_index=True)


def on_days(tx: Transaction, run_id: int, days: pd.Series) -> pd.DataFrame:
    """For each firm_key and `day` in `days`, which may repeat a firm, its last row up to then."""
    query = f"""SELECT w.since AS day, e.* FROM {SINCE},
                LATERAL ({_OWN} AND date <= w.since ORDER BY date DESC LIMIT 1) e"""
    rows = bulk.read(tx, query, **from_days(days), run_id=run_id)
    return rows.sort_values(["firm_key", "day"], ignore_index=True)


def first_day(tx: Transaction, run_id: int) -> dt.date | None:
    query = f"""SELECT min(first) FROM kmv.firm_key k, LATERAL (
                    SELECT min(date) AS first FROM kmv.edf
                    WHERE firm_key = k.firm_key AND {VISIBLE}) e"""
    day: dt.date | None = scalar(tx, query, run_id=run_id)
    return day


def for_alerts(tx: Transaction, run_id: int, since: pd.Series, through: dt.date) -> pd.DataFrame:
    """Like `read`, with only firm_key, date, edf and edf_stale, in no order.

    A firm that takes its parent's EDF has no alerts from its rating.
    """
    own = f"""SELECT firm_key, date, edf, stale AS edf_stale, method = {RATING} AS rated
              FROM kmv.edf WHERE firm_key = w.firm_key AND {VISIBLE}"""
    rows = bulk.read(tx, _from_last(own), **from_days(since), through=through, run_id=run_id)
    if (rated := rows.pop("rated")).any():
        query = "SELECT firm_key FROM kmv.edf_in_use(:id, :day) WHERE edf_from IS NOT NULL"
        heirs = frame(tx, query, id=run_id, day=through)["firm_key"]
        rows = rows[~(rated & rows["firm_key"].isin(heirs))]
    return rows


def _from_last(own: str) -> str:
    return f"""SELECT e.* FROM {SINCE}, LATERAL (
                   ({own} AND date < w.since ORDER BY date DESC LIMIT 1)
                   UNION ALL ({own} AND date BETWEEN w.since AND :through)) e"""
