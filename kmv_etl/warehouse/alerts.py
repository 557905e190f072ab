"""Alert events, the policies under which they were raised, and what officers did about them."""

import datetime as dt

import pandas as pd

from kmv_etl.alerts import events, halts
from kmv_etl.domain.frames import ALERT_EVENT, OPEN_ALERT, POLICY, WATCHLIST
from kmv_etl.domain.scores import SEVERITY_RULE
from kmv_etl.warehouse import edfs, facts, runs, scores
from kmv_etl.warehouse.database import (
    SINCE,
    Transaction,
    execute,
    frame,
    from_days,
    quoted,
    select,
    sql,
)


def policies(tx: Transaction, keys: list[int]) -> pd.DataFrame:
    source = """kmv.alert_policy WHERE to_run IS NULL AND firm_key = ANY(CAST(:keys AS int[]))
                ORDER BY firm_key, from_date"""
    return select(tx, POLICY, source, keys=keys)


def rule_history(
    tx: Transaction, run_id: int, model_id: int, load_id: int, since: pd.Series, through: dt.date
) -> pd.DataFrame:
    """What the rules read, for each firm in `since` from its day on."""
    days = scores.with_prices(tx, run_id, model_id, load_id, since, events.INPUTS, through)
    days["suspended"] = False
    # Volume matters only where a price has stood still, and few have.
    if keys := halts.suspects(days):
        own = days.loc[days["firm_key"].isin(keys), ["firm_key", "date", "price_return"]]
        prices = facts.prices_from(tx, since[keys], 0, through, load_id)
        days.loc[own.index, "suspended"] = halts.suspended(own.merge(prices, how="left"))
    unlisted = edfs.of_unlisted(tx, run_id, load_id, since.index.tolist(), through)
    if unlisted.empty:
        return days.assign(edf=float("nan"))
    days = pd.concat([days, unlisted.assign(suspended=False)])
    return days.sort_values(["firm_key", "date"], ignore_index=True)


def halts_since(tx: Transaction, since: pd.Series) -> pd.DataFrame:
    query = f"""SELECT firm_key, date FROM kmv.halt JOIN {SINCE} USING (firm_key)
                WHERE to_run IS NULL AND date >= since"""
    return frame(tx, query, **from_days(since))


def events_since(tx: Transaction, since: pd.Series) -> pd.DataFrame:
    """The stored events of each firm in `since` from its day on."""
    source = f"kmv.alert JOIN {SINCE} USING (firm_key) WHERE to_run IS NULL AND date >= since"
    return select(tx, ALERT_EVENT, source, **from_days(since))


def last_events_before(tx: Transaction, since: pd.Series) -> pd.DataFrame:
    """Each firm's last event under each rule before its day in `since`."""
    query = f"""SELECT DISTINCT ON (firm_key, rule) {quoted(ALERT_EVENT)}
                FROM kmv.alert JOIN {SINCE} USING (firm_key) WHERE to_run IS NULL AND date < since
                ORDER BY firm_key, rule, date DESC"""
    return frame(tx, query, **from_days(since))


def added_by(tx: Transaction, run_id: int) -> pd.DataFrame:
    source = "kmv.alert WHERE from_run = :id ORDER BY firm_key, date, rule"
    return select(tx, ALERT_EVENT, source, id=run_id)


def policy_changes(tx: Transaction, last_run: int, run_id: int) -> pd.DataFrame:
    return frame(tx, sql("queries/policy_changes"), last=last_run, id=run_id)


def watchlist(
    tx: Transaction, run_id: int | None = None, day: dt.date | None = None
) -> pd.DataFrame:
    """The watch list of a day as a run published it, worst first. By default, the latest."""
    rows = "kmv.watchlist_now" if run_id is None else "kmv.watchlist(:run_id, :day)"
    return select(tx, WATCHLIST, f"{rows} ORDER BY rank, firm_id", run_id=run_id, day=day)


def every_firm(
    tx: Transaction, run_id: int, day: dt.date, closed_at: dt.datetime | None = None
) -> pd.DataFrame:
    """The watch list as the book sees it, with the firms that are not `tracked` too."""
    source = "kmv.watchlist(:id, :day, true, :at)"
    return select(tx, WATCHLIST, source, id=run_id, day=day, at=closed_at).sort_values("firm_id")


def counterparties(tx: Transaction) -> pd.DataFrame:
    head = runs.head(tx)
    return facts.counterparties(tx, head.run_id, head.as_of)


def published_after(tx: Transaction, day: dt.date) -> pd.DataFrame:
    """The events after `day` that readers see."""
    source = """kmv.alert, kmv.head h
                WHERE from_run <= h.run_id AND (to_run IS NULL OR to_run > h.run_id) AND date > :day
                ORDER BY date, firm_key, rule"""
    return select(tx, ALERT_EVENT, source, day=day)


def open_alerts(tx: Transaction) -> pd.DataFrame:
    source = "kmv.open_alert ORDER BY firm_key, rule <> :first, rule"
    return select(tx, OPEN_ALERT, source, first=SEVERITY_RULE)


def doubts(tx: Transaction, days: pd.Series) -> pd.DataFrame:
    """For each firm_id in `days`, the latest finding of each check that puts its day in doubt."""
    return frame(
        tx,
        """SELECT DISTINCT ON (firm_id, check_name) firm_id, check_name, date, detail
           FROM unnest(CAST(:ids AS text[]), CAST(:days AS date[])) w (firm_id, day)
           JOIN kmv.doubt USING (firm_id) WHERE day BETWEEN date AND until
           ORDER BY firm_id, check_name, date DESC""",
        ids=days.index.tolist(),
        days=days.dt.date.tolist(),
    )


def acknowledge(tx: Transaction, firm_key: int, by: str, reason: str) -> pd.DataFrame:
    return frame(tx, sql("queries/acknowledge"), key=firm_key, by=by, reason=reason)


def set_silence(
    tx: Transaction, firm_key: int, until: dt.date | None, by: str, reason: str
) -> None:
    """Replace the firm's silence. With no `until`, lift it."""
    query = """INSERT INTO kmv.silence (firm_key, until, severity, dd, silenced_by, reason)
               SELECT firm_key, :until, severity, dd, :by, :reason FROM kmv.watchlist_now
               WHERE firm_key = :key"""
    execute(tx, query, key=firm_key, until=until, by=by, reason=reason)


def silences(tx: Transaction) -> pd.DataFrame:
    """Those in force, by firm_key."""
    query = """SELECT firm_key, until, severity, dd FROM bi.silences
               JOIN kmv.firm_key USING (firm_id) WHERE in_force"""
    return frame(tx, query).set_index("firm_key")
