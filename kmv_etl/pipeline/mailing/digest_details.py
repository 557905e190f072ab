"""What a digest shows besides the watch list: changes, causes, charts, doubts and sectors."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
import pandas as pd

from kmv_etl.alerts import sectors
from kmv_etl.alerts.answers import unacknowledged
from kmv_etl.alerts.rules import RULES
from kmv_etl.credit.edf import drivers
from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.domain.runs import Run
from kmv_etl.pipeline.causes import causes
from kmv_etl.reporting import wording
from kmv_etl.reporting.mail import cause, sparkline
from kmv_etl.reporting.mail.digest import Details, gets_a_card
from kmv_etl.reporting.mail.firm_rows import goes_by_edf
from kmv_etl.warehouse import alert_causes, alerts, book, changes, edfs, facts, models, scores
from kmv_etl.warehouse.database import Transaction

_MONTH, _YEAR = 30, 365
_SLOW_RULES = [rule.name for rule in RULES if rule.lookback_days >= _YEAR]
#: Read this much further back, to find a close on or before the first day.
_SLACK = pd.Timedelta(days=14)
_INPUTS = ["equity_value", "equity_vol", "asset_vol", "default_point", "total_liabilities", "rate"]
_DOUBTS_FOR_A_FIRM = 3

#: From firms, a number of days for all or for each, and columns: their scores over those days.
_History = Callable[[pd.DataFrame, int | pd.Series, list[str]], pd.DataFrame]


def gather(
    tx: Transaction,
    run: Run,
    items: pd.DataFrame,
    firms: pd.DataFrame,
    featured: list[int],
    optional: Callable[[str], AbstractContextManager[None]],
) -> Details:
    """`optional` swallows a fault, so each detail stands or falls alone."""
    champion = models.of_run(tx, run.run_id)[0]
    details = Details(looks_ahead=champion.profile.looks_ahead)
    named = firms[firms.index.isin(items["firm_key"])]
    with optional("the kinds of default"):
        details.default_kinds.update(alerts.default_kinds(tx, named))
    with optional("the guarantees"):
        details.guarantees.update(_guarantees(tx, run, named[named["status"] == "defaulted"]))
    with optional("the answers"):
        details.answers.update(_answers(tx, named))
        details.waiting.update(_waiting(tx, items, named))
    with optional("the limits"):
        details.limits.update(_limits(tx, run, named))
    items = items[gets_a_card(items)]
    if items.empty:
        return details
    spans = _spans(items, firms)
    moved = firms.loc[spans.index]

    def history(of: pd.DataFrame, days: int | pd.Series, columns: list[str]) -> pd.DataFrame:
        since = of["date"] - pd.to_timedelta(days, "D") - _SLACK
        return scores.read(tx, run.run_id, champion.model_id, since.dropna(), columns)

    starts, ends = {}, {}
    with optional("changes"):
        recent = history(moved, spans, ["dd", "price_return", *_INPUTS])
        for key, days in recent.groupby("firm_key"):
            if (start := _start(days, spans[key])) is not None:
                details.changes[key] = _change(days, start, spans[key])
                starts[key], ends[key] = start, days.iloc[-1]

    with optional("earlier EDFs"):
        then = pd.Series({key: start["date"] for key, start in starts.items() if key in featured})
        if len(then):
            for row in edfs.on_days(tx, run.run_id, then).query("not stale").itertuples():
                details.changes[row.firm_key]["edf_before"] = row.edf

    if explained := [key for key in featured if key in ends]:
        with optional("causes"):
            assert run.load_id is not None
            then, now = (
                pd.DataFrame([of[k] for k in explained], explained) for of in (starts, ends)
            )
            details.causes.update(
                causes(tx, champion.profile, run.load_id, then, now)["words"].items()
            )

    with optional("the drivers of EDFs"):
        on_accounts = firms.loc[featured].query(
            "dd.isna() and edf_inputs.notna() and not edf_stale"
        )
        on_accounts = on_accounts[on_accounts["edf_method"].isin(FROM_STATEMENTS.values())]
        details.causes.update(_edf_causes(tx, run.run_id, on_accounts["edf_date"]))

    with optional("charts"):
        carded = firms.loc[featured].dropna(subset="date")
        by_edf = np.array([goes_by_edf(firm) for _, firm in carded.iterrows()], bool)
        since = carded.loc[by_edf & carded["dd"].notna(), "date"] - pd.Timedelta(days=_YEAR)
        assert run.as_of
        for key, days in edfs.read(tx, run.run_id, since, run.as_of).groupby("firm_key"):
            with optional("a chart"):
                levels = firms.at[key, "edf_threshold"], firms.at[key, "edf_critical"]
                details.charts[key] = sparkline.draw(days.set_index("date")["edf"], *levels, True)
        for key, days in history(carded[~by_edf], _YEAR, ["dd"]).groupby("firm_key"):
            if days["dd"].notna().any():
                with optional("a chart"):
                    levels = firms.at[key, "threshold"], firms.at[key, "critical"]
                    details.charts[key] = sparkline.draw(days.set_index("date")["dd"], *levels)

    with optional("the reasons for doubt"):
        details.doubts.update(_doubts(tx, firms.loc[featured]))

    with optional("the moves of sectors"):
        details.sectors = _sectors(history, firms[firms["sector"].isin(moved["sector"])])
    return details


def _spans(items: pd.DataFrame, firms: pd.DataFrame) -> pd.Series:
    """By firm_key, the days over which changes are shown: enough to hold what raised the alert."""
    age = firms["date"].reindex(items["firm_key"]).to_numpy() - items["date"]
    slow = items["rule"].isin(_SLOW_RULES) | (age.dt.days >= _MONTH)
    return slow.groupby(items["firm_key"]).all().map({True: _YEAR, False: _MONTH})


def _start(days: pd.DataFrame, span: int) -> pd.Series | None:
    """The last score `span` days back or more. For a firm with a shorter history, its first."""
    scored = days.iloc[:-1].dropna(subset="dd")
    old = scored[scored["date"] <= days["date"].iloc[-1] - pd.Timedelta(days=span)]
    return old.iloc[-1] if len(old) else scored.iloc[0] if len(scored) else None


def _change(days: pd.DataFrame, start: pd.Series, span: int) -> dict[str, float]:
    end, returns = days.iloc[-1], days.loc[days["date"] > start["date"], "price_return"]
    return {
        "days": min(int(span), (end["date"] - start["date"]).days),
        "dd": end["dd"] - start["dd"],
        "price": np.expm1(returns.sum()),
    }


def _edf_causes(tx: Transaction, run_id: int, days: pd.Series) -> dict[int, str]:
    """What makes each EDF high or, if the last statement doubled it, what moved it."""
    if days.empty or not (setup := edfs.setup_of(tx, run_id)):
        return {}
    rows, found = edfs.read(tx, run_id, days, days.max().date()), {}
    for key, own in rows.set_index("firm_key").groupby("firm_key"):
        first, last = own.head(1), own.tail(1)
        doubled = last["edf"].item() >= 2 * first["edf"].item()
        parts = drivers.of_change(first, last, setup) if doubled else drivers.of_level(last, setup)
        if words := cause.of_edf(parts):
            found[key] = words
    return found


def _doubts(tx: Transaction, firms: pd.DataFrame) -> dict[int, str]:
    doubted = firms.dropna(subset="doubt").reset_index().set_index("firm_id")
    return {
        doubted.at[firm_id, "firm_key"]: "; ".join(
            f"{wording.one_line(row.detail, 200).rstrip('.')} ({row.date:%Y-%m-%d})"
            for row in found.head(_DOUBTS_FOR_A_FIRM).itertuples()
        )
        for firm_id, found in alerts.doubts(tx, doubted["date"]).groupby("firm_id")
    }


def _guarantees(tx: Transaction, run: Run, failed: pd.DataFrame) -> dict[int, str]:
    if failed.empty:
        return {}
    keys = failed.reset_index().set_index("firm_id")["firm_key"]
    return {
        keys[guarantor]: wording.loans_in_words(loans)
        for guarantor, loans in alert_causes.failed_guarantees(tx, run).groupby("guarantor_id")
        if guarantor in keys.index
    }


def _limits(tx: Transaction, run: Run, firms: pd.DataFrame) -> dict[int, list[str]]:
    assert run.as_of
    found: dict[int, list[str]] = {}
    if facts.has_any(tx, "limits"):
        rows = book.limits_by_firm(book.limits(tx, run.run_id, run.as_of)).dropna(subset="breached")
        about = firms[["firm_id", "reporting_currency"]].reset_index()
        for row in rows.merge(about).itertuples():
            amount, gap = (
                wording.money(one, row.reporting_currency)
                for one in (row.amount, abs(row.headroom))
            )
            state = f"over by {gap}" if row.breached else f"headroom {gap}"
            name = f"{row.scope.capitalize()} limit on {wording.one_line(row.label, 60)}"
            found.setdefault(row.firm_key, []).append(f"{name}: {amount}, {state}.")
    return found


def _waiting(tx: Transaction, items: pd.DataFrame, firms: pd.DataFrame) -> list[int]:
    """The firms that the desk will show as waiting, once this mail is on record."""
    firms = firms[firms["tracked"].astype(bool)]
    told = items.loc[items["rule"] == "default", "firm_key"].tolist()
    found = alerts.open_alerts_of(tx, firms, told)
    pairs = [pd.MultiIndex.from_frame(rows[["firm_key", "rule"]]) for rows in (found, items)]
    found = found.assign(after_silence=found["after_silence"] | pairs[0].isin(pairs[1]))
    return list(unacknowledged(found, firms))


def _answers(tx: Transaction, firms: pd.DataFrame) -> dict[int, str]:
    """A silence that has run out or was lifted is left out."""
    keys, silenced = firms.index.tolist(), firms["silenced_until"].dropna().index.tolist()
    return {
        row.Index: f"{'Silenced' if row.action == 'silence' else 'Acknowledged'} by "
        f"{wording.one_line(row.changed_by, 60)} on {row.changed_at:%Y-%m-%d}: "
        f"{wording.one_line(row.reason, 200)}"
        for row in changes.last_answers(tx, keys, silenced).itertuples()
    }


def _sectors(history: _History, peers: pd.DataFrame) -> pd.DataFrame:
    peers = peers.dropna(subset="dd")
    days = history(peers, sectors.DAYS, ["dd"])
    first = peers["date"].reindex(days["firm_key"]) - pd.Timedelta(days=sectors.DAYS)
    before = days[days["date"] <= first.to_numpy()].groupby("firm_key")["dd"].last()
    return sectors.falling_together(peers.join(before.rename("dd_before")))
