"""The EDF that a loan took on the day it was made: by that day's parent, rating and override."""

import numpy as np
import pandas as pd

from kmv_etl.book import kept_model
from kmv_etl.credit.edf.methods import RATING
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.closes import Close
from kmv_etl.domain.datasets import DEEPEST_GROUP
from kmv_etl.domain.positions import borrower
from kmv_etl.warehouse import facts, overrides, results, runs, terms
from kmv_etl.warehouse.database import Transaction

_ASKED = ["firm_id", "day"]


def is_known(positions: pd.DataFrame, close: Close) -> pd.Series:
    return positions["originated_on"] <= pd.Timestamp(close.month_end)


def days(tx: Transaction, close: Close, positions: pd.DataFrame) -> pd.Series:
    """With no `originated_on`, or one still to come, it is the position's first day in the book."""
    day = positions["originated_on"].where(is_known(positions, close), positions["first_day"])
    if day.isna().any():
        lent = terms.first_lent(tx, runs.published(tx, close.run_id).load_id or 0)
        day = day.fillna(lent.reindex(borrower(positions)).set_axis(positions.index))
    return day.clip(upper=pd.Timestamp(close.month_end)).astype("datetime64[s]")


def edfs(
    tx: Transaction, close: Close, positions: pd.DataFrame, day: pd.Series, setup: Setup
) -> tuple[pd.DataFrame, np.ndarray]:
    """Stored rows of EDFs with `edf_in_use`, and each position's place among them, or -1."""
    asked = positions[["counterparty_id", "firm_id"]].assign(day=day)
    owners = terms.read(tx, results.COUNTERPARTY_TERMS, close.run_id)
    asked = _as_on_day(asked, owners.dropna(subset="firm_id"), "counterparty_id", ["firm_id"])
    wanted = asked[_ASKED].dropna().drop_duplicates(ignore_index=True)
    found = _of_firms(tx, close, wanted, setup).reindex(wanted.index).fillna({"method": RATING})
    standing = overrides.on_days(tx, close, wanted["day"]).rename("override")
    own, parents = (rows[_ASKED].join(standing, _ASKED)["override"] for rows in (wanted, found))
    place = asked.merge(wanted.reset_index(names="place"), how="left", on=_ASKED)["place"]
    in_use = own.fillna(parents).fillna(found["edf"])
    return found.assign(edf_in_use=in_use), place.fillna(-1).to_numpy(int)


def _of_firms(tx: Transaction, close: Close, asked: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """Its model's, a parent's model's or rating's, or its rating's, with that firm's id.

    This is the order of kmv.edf_in_use, which reads the whole list and is too slow for each day
    on which a loan was made. A test holds the two equal.
    """
    load_id = runs.published(tx, close.run_id).load_id or 0
    names = ["parent_id", "internal_rating"]
    firms = facts.firms(tx, load_id=load_id)[["firm_key", "firm_id", *names]]
    dated = terms.read(tx, results.FIRM_TERMS, close.run_id)
    level, found = asked.reset_index(names="asked"), []
    for depth in range(DEEPEST_GROUP + 1):
        level = _as_on_day(level[["asked", *_ASKED]].merge(firms), dated, "firm_key", names)
        wanted = level.drop_duplicates(["firm_key", "day"]).set_index("firm_key")["day"]
        stored = kept_model.edfs_on(tx, close.run_id, close.model_run, wanted)
        rows = level.merge(stored, how="left", on=["firm_key", "day"])
        # A firm's first rating has no row.
        rows["edf"] = rows["edf"].fillna(
            rows["internal_rating"].map(setup.typical_edfs).astype(float)
        )
        rated = rows["method"].fillna(RATING) == RATING
        order = np.where(rated, 100 + (depth or 100), depth)
        found.append(rows.assign(method=rows["method"].fillna(RATING), order=order))
        if (level := rows.assign(firm_id=rows["parent_id"])[rated].dropna(subset="firm_id")).empty:
            break
    rows = pd.concat(found).dropna(subset="edf").sort_values("order", kind="stable")
    return rows.drop_duplicates("asked").set_index("asked")


def _as_on_day(
    rows: pd.DataFrame, dated: pd.DataFrame, owner: str, names: list[str]
) -> pd.DataFrame:
    """`rows`, with the cells that `dated` gives its owner on its `day`, where it gives any."""
    held = (
        rows[[owner, "day"]]
        .reset_index(names="row")
        .merge(dated.astype({owner: rows[owner].dtype}))
    )
    held = held[(held["from_date"] <= held["day"]) & (held["day"] < held["to_date"])].set_index(
        "row"
    )
    has = rows.index.isin(held.index)
    return rows.assign(
        **{name: rows[name].mask(has, held[name].reindex(rows.index)) for name in names}
    )
