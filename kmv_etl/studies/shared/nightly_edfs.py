"""The nightly job's EDFs, as the studies read them.

A bank's own table or fitted map, `inputs.edf_map`, takes their place for firms that have a DD.
"""

from contextlib import suppress

import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.domain.scores import STALE_PRICE_DAYS, EdfMethod
from kmv_etl.studies.shared.inputs import StudyInputs
from kmv_etl.warehouse import edfs


def on_days(inputs: StudyInputs, days: pd.DataFrame, within_days: int) -> pd.DataFrame:
    """The stored row that holds on each firm_key and date, if it is current, under that date."""
    wanted, parts = days.set_index("firm_key")["date"], []
    for keys in inputs.shards(days["firm_key"].unique().tolist()):
        parts.append(edfs.on_days(inputs.tx, inputs.head.run_id, wanted[wanted.index.isin(keys)]))
    rows = pd.concat(parts, ignore_index=True)
    fresh = (rows["day"] - rows["date"]).dt.days <= within_days
    rows = rows[~rows["stale"] & (fresh | (rows["method"] == EdfMethod.ACCOUNTS))]
    return rows.rename(columns={"date": "edf_date", "day": "date"})


def month_ends(inputs: StudyInputs, firms: pd.DataFrame, month: int | None = None) -> pd.DataFrame:
    """These firms' rows at each month's end, or at that of one month of each year."""
    first = edfs.first_day(inputs.tx, inputs.head.run_id) or inputs.as_of
    ends = pd.Series(pd.date_range(first, inputs.as_of, freq="ME", unit="s"))
    days = pd.concat([ends[ends.dt.month == month] if month else ends, _last_day(inputs)])
    days = days.drop_duplicates().rename("date")
    return on_days(inputs, firms[["firm_key"]].merge(days, how="cross"), within_days=27)


def latest(inputs: StudyInputs, notes: list[str]) -> pd.DataFrame:
    """Each live firm with a current EDF, or the one in `--firm`, with its `edf_version`.

    `dd` is that of the study's profile, and the EDF's own is `dd_merton`.
    """
    firms, asked, scored = inputs.live_firms, inputs.options.firm, None
    with suppress(DeclinedError):
        scored = inputs.latest_scores[["firm_key", "date", "dd"]]
    firms = firms if asked is None else firms[firms["firm_id"] == asked]
    curve, rows = inputs.edf_map, None
    if curve is not None and scored is not None:
        rows = scored.assign(edf_version=inputs.edf_version)
    others = firms if curve is None else firms[~firms["listed"]]
    if len(others):
        lag = inputs.as_of - min(inputs.as_of, inputs.head.market_day or inputs.as_of)
        days = others[["firm_key"]].merge(_last_day(inputs), how="cross")
        own = on_days(inputs, days, STALE_PRICE_DAYS + lag.days).drop(columns=["date", "grade"])
        own = own.rename(columns={"edf_date": "date", "dd": "dd_merton"})
        own["dd"] = own["firm_key"].map(
            {} if scored is None else scored.set_index("firm_key")["dd"]
        )
        rows = pd.concat([rows, own.assign(edf_version=inputs.edf_setup.model.version)])
    if rows is None or rows.empty:
        raise DeclinedError(f"No firm has a current EDF on {inputs.as_of}. See bi.watchlist.")
    if curve is None:
        notes.append(f"The EDFs are the nightly job's, from model {inputs.edf_version}.")
    return rows.astype({"dd": float}).merge(firms, on="firm_key")


def _last_day(inputs: StudyInputs) -> pd.Series:
    return pd.Series([inputs.as_of], name="date", dtype="datetime64[s]")
