"""Work out a close's rows. They depend only on its record, so that it can be checked later."""

from contextlib import suppress

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from scipy.special import logit

from kmv_etl.book import stress
from kmv_etl.config.studies import Scenario
from kmv_etl.credit.edf.model import HORIZONS, MethodModel
from kmv_etl.credit.loss import change, lifetime
from kmv_etl.credit.scenarios import shocks
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.warehouse import alerts, book, closes, edfs
from kmv_etl.warehouse.database import Transaction

SCENARIOS = TypeAdapter(dict[str, Scenario])
_DAYS_A_YEAR = 365.25


def compute(tx: Transaction, close: Close, before: Close | None) -> Frozen:
    run_id, day = close.run_id, close.month_end
    positions = book.positions(tx, run_id, day, close.decisions_before, close.undated_load)
    firms = alerts.every_firm(tx, run_id, day, close.decisions_before)
    borrowers, firms = (
        stress.read(tx, run_id, firms.set_index("firm_key")),
        firms.set_index("firm_id"),
    )
    # The firm whose EDF each position has.
    keys = positions["edf_from"].map(firms["firm_key"]).astype("float64")
    within = borrowers.setup.horizons(borrowers.inputs, borrowers.firms["dd"])
    return Frozen(
        position=positions.assign(
            lifetime_pd=_lifetime(
                positions, within.reindex(keys), borrowers.setup.methods["market"], close
            ),
            **_since_origination(tx, positions, keys, close),
        ),
        change=_change(tx, positions, close, before),
        stress=_stress(positions, borrowers, close),
        alert=_alerts(firms, set(positions.loc[positions["amount"] > 0, "firm_id"])),
    )


def _lifetime(
    positions: pd.DataFrame, within: pd.DataFrame, model: MethodModel, close: Close
) -> np.ndarray:
    known = within.to_numpy(float).reshape(len(positions), len(HORIZONS))
    edf = positions["edf"].to_numpy()
    by_model = np.column_stack([model.within(logit(edf), years) for years in HORIZONS])
    known = lifetime.at_edf(known, edf, by_model)
    known[:, 0] = edf
    years = (positions["maturity"] - pd.Timestamp(close.month_end)).dt.days / _DAYS_A_YEAR
    # Money that is still out after its day is at risk, for a time that nobody knows.
    years = years.mask(years <= 0, 1).to_numpy(float)
    return np.where(np.isnan(years), np.nan, lifetime.until(known, years))


def _since_origination(
    tx: Transaction, positions: pd.DataFrame, keys: pd.Series, close: Close
) -> dict[str, pd.Series]:
    day = positions["originated_on"].clip(upper=pd.Timestamp(close.month_end))
    asked = pd.DataFrame({"firm_key": keys, "day": day.astype("datetime64[s]")})
    wanted = asked.dropna().drop_duplicates().astype({"firm_key": "int64"})
    found = edfs.on_days(tx, close.run_id, wanted.set_index("firm_key")["day"])
    found = found[["firm_key", "day", "edf"]].astype({"firm_key": "float64"})
    then = asked.merge(found, how="left")["edf"]
    risen = (positions["edf"] / then >= close.significant_increase - 1e-9).astype("boolean")
    risen = risen.mask(then.isna()).mask(positions["coverage"] == "defaulted", True)
    return {"origination_pd": then, "significant_increase": risen}


def _change(
    tx: Transaction, positions: pd.DataFrame, close: Close, before: Close | None
) -> pd.DataFrame:
    parts = pd.Series(dtype="float64", index=pd.Index([], dtype="str"))
    if before:
        restated, names = None, ("model", "model_version")
        setups = [edfs.setup_of(tx, one.run_id) for one in (before, close)]
        if setups[0] != setups[1] or any(vars(before)[n] != vars(close)[n] for n in names):
            then = alerts.every_firm(tx, close.run_id, before.month_end, close.closed_at)
            restated = then.set_index("firm_id")["edf"]
        earlier = closes.rows(tx, before.close_id, "position")
        if before.reporting_currency is None:
            earlier["currency"] = earlier["currency"].fillna(close.reporting_currency or np.nan)
        parts = change.split(earlier, positions, restated)
    return pd.DataFrame(
        {"place": np.arange(len(parts)), "part": parts.index, "amount": parts.to_numpy()}
    )


def _stress(positions: pd.DataFrame, borrowers: stress.Borrowers, close: Close) -> pd.DataFrame:
    """The whole book's expected loss under each scenario that can be worked out."""
    rows = []
    for name, scenario in sorted(SCENARIOS.validate_json(close.scenarios).items()):
        exposure, loss = 0.0, np.nan
        with suppress(DeclinedError):
            moved = borrowers.under(shocks.of_scenario(scenario))["edf_stressed"]
            found = stress.positions_at(positions, borrowers.in_use(moved))
            exposure = found.loc[found["shocked"], "exposure"].sum()
            loss = found["expected_loss_stressed"].sum()
        rows.append((name, exposure, loss))
    types = {"scenario": "str", "stressed_exposure": float, "expected_loss_stressed": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _alerts(firms: pd.DataFrame, lent_to: set[str]) -> pd.DataFrame:
    in_alert = (firms["severity"].fillna("ok") != "ok") | firms["other_alerts"].notna()
    failed = (firms["status"] == "defaulted") & firms.index.isin(lent_to)
    rows = firms[(in_alert & firms["tracked"]) | failed]
    rows = rows.assign(since=rows["defaulted_on"].fillna(rows["severity_since"])).reset_index()
    return rows[["firm_id", "name", "status", "severity", "since", "other_alerts", "dd", "edf"]]
