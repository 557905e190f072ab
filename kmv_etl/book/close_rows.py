"""Work out a close's rows. They depend only on its record, so that it can be checked later."""

from contextlib import suppress
from dataclasses import asdict

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from kmv_etl.book import close_provision, kept_model, stress
from kmv_etl.config.close import CloseSettings
from kmv_etl.config.studies import Scenario
from kmv_etl.credit.loss import change, conditional, provision, tail
from kmv_etl.credit.scenarios import shocks
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.domain.positions import LATE_WITH_NO_DEFAULT, is_live
from kmv_etl.reporting.wording import naming, some_of
from kmv_etl.warehouse import alerts, book, book_findings, closes, edfs, facts
from kmv_etl.warehouse.database import Transaction

SCENARIOS = TypeAdapter(dict[str, Scenario])


def terms_of(close: Close) -> CloseSettings:
    return CloseSettings.model_validate_json(close.terms or "{}")


def keep_model(tx: Transaction, close: Close, before: Close | None) -> None:
    """Store the EDFs that the month's model gives, if the run has another model."""
    if not kept_model.differs(tx, close.run_id, close.model_run):
        return
    keys, found = facts.firm_keys(tx).to_numpy(), []
    for one in filter(None, [close, before]):
        # A halted firm keeps an earlier EDF than its last.
        held = alerts.every_firm(tx, close.run_id, one.month_end, close.close_id)
        last = pd.Series(pd.Timestamp(one.month_end), keys, "datetime64[s]")
        days = pd.concat([last, held.set_index("firm_key")["edf_date"].dropna()])
        found.append(kept_model.edfs_on(tx, close.run_id, close.model_run, days))
    rows = pd.concat(found).drop_duplicates(["firm_key", "date"])
    closes.add_rows(
        tx, close.close_id, {"edf": rows[["firm_key", "date", "method", "grade", "edf"]]}
    )


def compute(tx: Transaction, close: Close, before: Close | None) -> Frozen:
    run_id, day, terms = close.run_id, close.month_end, terms_of(close)
    positions = book.positions(tx, run_id, day, close.close_id)
    firms = alerts.every_firm(tx, run_id, day, close.close_id)
    borrowers = stress.read(
        tx, run_id, firms.set_index("firm_key"), terms.correlation, close.model_run
    )
    firms, stressed = firms.set_index("firm_id"), {}
    scenarios = SCENARIOS.validate_json(close.scenarios)
    for name, scenario in scenarios.items():
        with suppress(DeclinedError):
            moved = borrowers.stressed(shocks.of_scenario(scenario))
            if scenario.one_in or len(borrowers.scores):
                stressed[name] = stress.positions_at(positions, moved["edf"])
    if lacking := sorted(set(terms.scenario_weights) - set(stressed)):
        raise DeclinedError(
            f"The provision has a weight on “{lacking[0]}”, which cannot be worked out. A market "
            "shock needs a firm with a current share price, and a DD under it. Give the weight to "
            "a scenario with one_in."
        )
    weighted = [(weight, stressed[name]) for name, weight in terms.scenario_weights.items()]
    positions = positions.join(
        close_provision.columns(tx, close, terms, positions, borrowers, weighted)
    )

    risks = stress.tail_risks(positions, firms["group_id"])
    figures, quantiles, parts = tail.simulate(risks, terms.correlation)
    counted = positions["expected_loss"].notna()
    years = close_provision.years_left(positions, day).to_numpy()
    positions = positions.assign(
        tail_contribution=parts.reindex(positions.index).fillna(0).where(counted),
        risk_weight=conditional.risk_weight(
            positions["loss_edf"].to_numpy(), positions["lgd"].to_numpy(), years
        ),
    )
    earlier = _earlier(tx, close, before) if before else None
    lent_to = set(positions.loc[is_live(positions), "firm_id"])
    steps = provision.roll_forward(earlier if before and before.terms else positions[:0], positions)
    limits = book.limits(tx, run_id, day, close.close_id).sort_values(["scope", "name"])
    return Frozen(
        position=positions,
        change=_change(tx, earlier, positions, close, before),
        stress=_stress(sorted(scenarios), stressed),
        alert=_alerts(firms, lent_to),
        limit=limits[["scope", "name", "label", "amount", "exposure", "breached"]],
        override=closes.overrides(tx, close),
        doubt=pd.concat([book_findings.of_month(tx, day), _doubts(firms, positions)]),
        tail=pd.DataFrame([asdict(figures)]),
        quantile=quantiles.rename("loss").rename_axis("one_in").reset_index(),
        # With no earlier provision there is nothing to roll forward from.
        provision=steps if before and before.terms else steps[steps["part"] == "closing"],
    )


def _earlier(tx: Transaction, close: Close, before: Close) -> pd.DataFrame:
    rows = closes.rows(tx, before.close_id, "position")
    if before.reporting_currency is None:
        rows["currency"] = rows["currency"].fillna(close.reporting_currency or np.nan)
    return rows


def _change(
    tx: Transaction,
    earlier: pd.DataFrame | None,
    positions: pd.DataFrame,
    close: Close,
    before: Close | None,
) -> pd.DataFrame:
    parts = pd.Series(dtype="float64", index=pd.Index([], dtype="str"))
    if before:
        restated, names = None, ("model", "model_version")
        setups = [edfs.setup_of(tx, one.model_run) for one in (before, close)]
        if setups[0] != setups[1] or any(vars(before)[n] != vars(close)[n] for n in names):
            then = alerts.every_firm(tx, close.run_id, before.month_end, close.close_id)
            restated = then.set_index("firm_id")["edf"]
        parts = change.split(earlier, positions, restated)
    return pd.DataFrame(
        {"place": np.arange(len(parts)), "part": parts.index, "amount": parts.to_numpy()}
    )


def _stress(names: list[str], stressed: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The whole book's expected loss under each scenario that can be worked out."""
    rows = [
        (name, 0.0, np.nan)
        if (found := stressed.get(name)) is None
        else (
            name,
            found.loc[found["shocked"], "exposure"].sum(),
            found["expected_loss_stressed"].sum(),
        )
        for name in names
    ]
    types = {"scenario": "str", "stressed_exposure": float, "expected_loss_stressed": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _alerts(firms: pd.DataFrame, lent_to: set[str]) -> pd.DataFrame:
    in_alert = (firms["severity"].fillna("ok") != "ok") | firms["other_alerts"].notna()
    failed = (firms["status"] == "defaulted") & firms.index.isin(lent_to)
    rows = firms[(in_alert & firms["tracked"]) | failed]
    rows = rows.assign(since=rows["defaulted_on"].fillna(rows["severity_since"])).reset_index()
    return rows[["firm_id", "name", "status", "severity", "since", "other_alerts", "dd", "edf"]]


def _doubts(firms: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """Those that the month's own scores and loans give."""
    live = positions[is_live(positions)]
    doubts = (
        firms.loc[firms.index.isin(live["firm_id"]), "doubt"].dropna().str.split(", ").explode()
    )
    rows = [
        ("scores", check, False, len(ids), f"the figures of {some_of(list(ids))} are in doubt")
        for check, ids in doubts.groupby(doubts).groups.items()
    ]
    late = sorted(live.loc[live["edf_method"] == "past_due", "firm_id"].dropna().unique())
    rows += [
        ("exposures", "arrears_without_default", False, 1, words)
        for words in naming(LATE_WITH_NO_DEFAULT, late)
    ]
    types = {
        "dataset": "str",
        "check_name": "str",
        "held": "boolean",
        "findings": int,
        "example": "str",
    }
    return pd.DataFrame(rows, columns=list(types)).astype(types)
