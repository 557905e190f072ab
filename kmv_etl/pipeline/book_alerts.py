"""Raise the alerts that follow from the book, and name the limits that do not count."""

import pandas as pd

from kmv_etl.alerts import causes
from kmv_etl.alerts.change import names_rule
from kmv_etl.domain.batch import Action
from kmv_etl.domain.positions import LATE_WITH_NO_DEFAULT
from kmv_etl.domain.runs import Run
from kmv_etl.pipeline import rating_findings
from kmv_etl.reporting.wording import loans_in_words, naming
from kmv_etl.warehouse import (
    alert_causes,
    alerts,
    book,
    book_findings,
    facts,
    results,
    runs,
    spans,
)
from kmv_etl.warehouse.database import Transaction


def restate(tx: Transaction, run: Run) -> dict[tuple[str, Action], list[str]]:
    """Returns the details of the findings on limits, by check and action."""
    assert run.as_of and run.load_id is not None
    before, head = alert_causes.standing(tx), runs.head(tx)
    lost, unused, unconverted, uncovered = (list[str]() for _ in range(4))
    has_limits, firms, earlier = facts.has_any(tx, "limits"), None, None
    failed = alert_causes.failed_guarantees(tx, run)
    if (
        has_limits
        or len(before)
        or len(failed)
        or alert_causes.any_parent_or_rating(tx, run.load_id)
    ):
        firms = alerts.every_firm(tx, run.run_id, run.as_of).set_index("firm_id")
        if (
            head.as_of
            and firms["edf_from"].notna().any()
            and facts.changed_since(tx, "firms", head.load_id)
        ):
            earlier = alerts.every_firm(tx, head.run_id, head.as_of).set_index("firm_id")
        found, uncovered = causes.of_guarantors(firms, failed, loans_in_words)
        found += causes.of_parents(firms, before, earlier)
        if has_limits:
            limits = book.limits(tx, run.run_id, run.as_of)
            breaches, lost = causes.of_limits(limits, firms, before, _book_in_doubt(tx))
            found += breaches
            unused, unconverted = _unusable(limits)
        holding = pd.DataFrame(found, columns=causes.COLUMNS).astype(before.dtypes.to_dict())
        now = holding[holding["severity"] != "ok"].drop_duplicates(causes.KEY)
        rules = now["firm_key"].map(firms.set_index("firm_key")["rules"])
        for name in now["rule"].unique():
            now = now[(now["rule"] != name) | names_rule(rules[now.index], name)]
        if results.restate(tx, results.ALERT_CAUSE, run.run_id, before, now):
            events = causes.events(before, now, holding, pd.Timestamp(run.as_of))
            alert_causes.add_events(tx, run, events)
    rating_findings.flag(tx, run, firms)
    late, unwatched = alert_causes.untold_defaults(tx, run)
    return {
        ("limit_breached", "failed"): lost,
        ("unused_limit", "flagged"): unused,
        ("unconverted_limit", "failed"): unconverted,
        ("arrears_without_default", "flagged"): naming(LATE_WITH_NO_DEFAULT, late),
        ("untracked_default", "flagged"): naming(
            "these firms are in default and owe money, and no officer is told as they are not "
            "tracked",
            unwatched,
        ),
        ("untold_guarantor", "flagged"): naming(
            "the guarantor of these borrowers has failed, and their officers are not told as they "
            "have no tracked firm",
            uncovered,
        ),
    }


def _book_in_doubt(tx: Transaction) -> bool:
    """Whether a book's last delivery has jumped, and nobody has confirmed that."""
    if (jumps := book_findings.open_ones(tx, ["book_jump"])).empty:
        return False
    last, confirmed = (
        spans.deliveries(tx).groupby("book")["date"].max(),
        spans.confirmed(tx, ["book_jump"]),
    )
    return any(
        day >= last.get(name, day) and ("book_jump", name, day) not in confirmed
        for name, day in zip(jumps["source"], jumps["date"], strict=True)
    )


def _unusable(limits: pd.DataFrame) -> tuple[list[str], list[str]]:
    """A misspelt name, or a currency with no rate, would leave a limit that is never breached."""
    names = limits["scope"] + " " + limits["name"]
    strange, lacking = sorted(names[~limits["matched"]]), sorted(names[limits["amount"].isna()])
    return (
        naming("these limits match no borrower", strange),
        naming("these limits have no exchange rate, and are not watched", lacking),
    )
