"""The pack's tables on the book as it stood."""

import numpy as np
import pandas as pd

from kmv_etl.book.pack.table import Kind, Table
from kmv_etl.credit.loss.expected import expected_loss, loss_edf
from kmv_etl.domain.closes import Close
from kmv_etl.domain.positions import group
from kmv_etl.domain.scores import STATUS_WORDS
from kmv_etl.reporting.rounding import to_cents, total
from kmv_etl.reporting.wording import label, some_of

_LARGEST, _LISTED = 10, 20
IN_DEFAULT, NO_SCORE = "In default", "No score"
_STATUSES = {status: words for status, (words, _) in STATUS_WORDS.items()} | {
    "no_parent": "Tied to no firm",
    "not_tracked": "Its firm is unknown or not tracked",
}


def summed(title: str, heading: str, book: pd.DataFrame, by: pd.Series, note: str = "") -> Table:
    """`by` names each position's row. Its categories give the order, else the largest is first."""
    scored = book["exposure"].where(book["coverage"] == "scored")
    groups = book.assign(scored=scored, weighted=scored * book["edf"]).groupby(by, observed=True)
    rows = groups[["exposure", "expected_loss", "scored", "weighted"]].sum(min_count=1)
    rows["positions"] = groups.size()
    if by.dtype != "category":
        rows = rows.sort_values("exposure", ascending=False, kind="stable")
    rows = rows.rename_axis("name").reset_index().astype({"name": "str"})
    whole = {"name": "Total", **rows.drop(columns="name").sum()}
    for name in ("exposure", "expected_loss"):
        whole[name] = total(book[name])
        rows[name] = to_cents(rows[name], whole[name])
    if len(rows):
        rows = pd.concat([rows, pd.DataFrame([whole])], ignore_index=True)
    rows["share"] = rows["exposure"] / (whole["exposure"] or np.nan)
    rows["edf"] = rows["weighted"] / rows["scored"]
    columns: dict[str, tuple[str, Kind]] = {
        "name": (heading, "text"),
        "positions": ("Positions", "count"),
        "exposure": ("Exposure", "money"),
        "share": ("Share", "share"),
        "edf": ("Mean EDF used", "share"),
        "expected_loss": ("Expected loss", "money"),
    }
    return Table(title, rows, columns, note, "The book is empty.", totalled=True)


def _in_order(names: pd.Series, order: list[str]) -> pd.Series:
    return names.astype(pd.CategoricalDtype(list(dict.fromkeys(order))))


def by_coverage(book: pd.DataFrame) -> Table:
    words = {"scored": "Scored", "stale": "Scored at its last known EDF"}
    words |= {"defaulted": IN_DEFAULT, "unscored": NO_SCORE}
    kinds = book["coverage"].mask(book["edf_stale"].astype(bool), "stale").map(words)
    note = (
        "Exposure is what is drawn. Expected loss is exposure at default × EDF × LGD, where the "
        "first adds a share of what is undrawn. EDF is the chance of a default within a year, "
        "and is 100% in default. LGD is the share of the exposure that a default would cost. The "
        "mean EDF is weighted by exposure, and leaves out what is in default."
    )
    return summed("The book", "State", book, _in_order(kinds, list(words.values())), note)


def grade_names(grades: pd.Series) -> pd.Series:
    return grades.replace({"defaulted": IN_DEFAULT}).fillna(NO_SCORE)


def by_grade(book: pd.DataFrame, close: Close) -> Table:
    grades = _in_order(grade_names(book["grade"]), [*close.grades, IN_DEFAULT, NO_SCORE])
    return summed("By grade", "Grade, best first", book, grades)


def largest_groups(book: pd.DataFrame) -> Table:
    keys = group(book)
    groups = book.groupby(keys).agg(name=("group_name", "first"), size=("exposure", "sum"))
    groups = groups.sort_values("size", ascending=False, kind="stable")
    top = groups.head(_LARGEST)
    names = top["name"] + " (" + top.index.str[1:] + ")"
    rows = keys.map(names).fillna(others := f"The other {len(groups) - len(top):,}")
    note = "A group is a firm with its subsidiaries and their borrowers."
    if whole := groups["size"].sum():
        herfindahl = ((groups["size"] / whole) ** 2).sum()
        note = (
            f"The largest group has {top['size'].iloc[0] / whole:.1%} of the book, and those named "
            f"here have {top['size'].sum() / whole:.1%}. The book is as concentrated as "
            f"{1 / herfindahl:,.1f} equal groups (Herfindahl index {herfindahl:.4f}). {note}"
        )
    return summed("The largest groups", "Group", book, _in_order(rows, [*names, others]), note)


def staging(book: pd.DataFrame, close: Close) -> Table:
    """All that a close of edition 1 has on IFRS 9."""
    words = ["No significant increase", "Significant increase", IN_DEFAULT, "No PD at origination"]
    kinds = book["significant_increase"].map({False: words[0], True: words[1]}).astype("str")
    kinds = kinds.mask(book["coverage"] == "defaulted", IN_DEFAULT).fillna(words[3])
    note = (
        "This is an input to staging. It is not a stage and not a provision: it knows nothing of "
        "arrears, forbearance, forecasts or discounting. An increase is significant once the "
        f"twelve-month PD is {close.significant_increase:g} times what it was at origination. The "
        "workbook has each position's twelve-month PD, lifetime PD and PD at origination."
    )
    return summed("Inputs for IFRS 9", "Credit risk", book, _in_order(kinds, words), note)


def stress(book: pd.DataFrame, results: pd.DataFrame, close: Close) -> Table:
    loss = results["expected_loss_stressed"].round(2)
    rise = loss - total(book["expected_loss"])
    rows = results.assign(loss=loss, rise=rise).dropna(subset="loss")
    gaps = {
        "These could not be worked out, as a market shock needs a current share price": loss.isna(),
        "These move no loan": (rise.abs() < 0.015)
        & (results["stressed_exposure"] == 0)
        & (len(book) > 0),
    }
    named = "".join(
        f" {what}: {some_of(list(results.loc[which, 'scenario']))}."
        for what, which in gaps.items()
        if which.any()
    )
    return Table(
        "Stress",
        rows.sort_values("loss", ascending=False, kind="stable"),
        {
            "scenario": ("Scenario", "text"),
            "stressed_exposure": ("Exposure that is shocked", "money"),
            "loss": ("Expected loss", "money"),
            "rise": ("Change", "money"),
        },
        "Each figure is for the whole book. Under a market shock, a borrower with no current share "
        "price moves with its listed peers. A year's severity moves every EDF, and gives the mean "
        f"loss in such an economy.{named}"
        if close.edition > 1
        else "Each figure is for the whole book. A shock moved only the EDFs of listed firms.",
        "No scenario could be worked out. A market shock needs a firm with a current share price.",
    )


def overrides(book: pd.DataFrame, decided: pd.DataFrame) -> Table:
    rows = book[book["edf_method"] == "override"]
    rows = rows.assign(
        effect=rows["expected_loss"]
        - expected_loss(
            rows["ead"].fillna(rows["exposure"]),
            loss_edf(rows["model_edf"], rows["guarantor_edf"]),
            rows["lgd"],
        ).fillna(0)
    )
    firms, decided = rows.groupby("firm_id"), decided.set_index("firm_id")
    # A subsidiary may have its parent's.
    source = firms["edf_from"].first()
    source = source.mask(source.index.isin(decided.index), source.index)
    return Table(
        "Overrides",
        firms[["firm_name", "model_grade", "grade"]]
        .first()
        .join(firms[["exposure", "effect"]].sum())
        .join(decided.reindex(source).set_axis(source.index))
        .sort_values("exposure", ascending=False),
        {
            "firm_name": ("Firm", "text"),
            "model_grade": ("The model's grade", "text"),
            "grade": ("Grade used", "text"),
            "exposure": ("Exposure", "money"),
            "effect": ("Added to expected loss", "money"),
            "reason": ("Reason", "text"),
            "approved_by": ("Approved by", "text"),
        },
        "One person proposed each of these grades, and another approved it.",
        "No grade was overridden.",
        on_page=_LISTED,
    )


def open_alerts(book: pd.DataFrame, alerts: pd.DataFrame) -> Table:
    rows = alerts.join(book.groupby("firm_id")["exposure"].sum(), on="firm_id")
    level = rows["severity"].mask(rows["status"] == "defaulted", "in default").replace("ok", None)
    rows["alert"] = [
        ", ".join(label(word) for word in words if isinstance(word, str)).capitalize()
        for words in zip(level, rows["other_alerts"], strict=True)
    ]
    rows["order"] = level.map({"in default": 0, "critical": 1, "warning": 2}).fillna(3)
    return Table(
        "Open alerts",
        rows.assign(since=rows["since"].where(level.notna())).sort_values(
            ["order", "exposure"], ascending=[True, False]
        ),
        {
            "name": ("Firm", "text"),
            "alert": ("Alert", "text"),
            "since": ("Since", "date"),
            "dd": ("DD", "number"),
            "edf": ("EDF before any override", "share"),
            "exposure": ("Exposure", "money"),
        },
        "DD, the distance to default, is how many standard deviations a listed firm's assets stand "
        "above its default point.",
        "No firm was in alert.",
        on_page=_LISTED,
    )


def without_score(book: pd.DataFrame) -> Table:
    rows = book[(book["coverage"] == "unscored") | book["edf_stale"].astype(bool)]
    return Table(
        "What has no current score",
        rows.assign(why=rows["status"].map(_STATUSES)).sort_values("exposure", ascending=False),
        {
            "name": ("Borrower", "text"),
            "facility_id": ("Facility", "text"),
            "why": ("Why", "text"),
            "edf": ("Last EDF", "share"),
            "exposure": ("Exposure", "money"),
        },
        "A position with a last EDF counts at that. The others add nothing to expected loss.",
        "Every position has a current score, or is in default.",
        on_page=_LISTED,
    )


def limits(rows: pd.DataFrame) -> Table:
    known = rows["exposure"].where(rows["breached"].notna())
    rows = rows.assign(
        name=rows["scope"].str.capitalize() + ": " + rows["label"],
        used=known / rows["amount"].where(rows["amount"] > 0),
        headroom=rows["amount"] - known,
        state=rows["breached"].map({True: "Breached", False: "Within"}).fillna("No exchange rate"),
    )
    return Table(
        "Limits",
        rows.sort_values(["breached", "used"], ascending=False),
        {
            "name": ("Limit", "text"),
            "state": ("State", "text"),
            "amount": ("Amount", "money"),
            "exposure": ("Counts towards it", "money"),
            "used": ("Used", "share"),
            "headroom": ("Headroom", "money"),
        },
        "Undrawn amounts count in full. A guaranteed loan counts for its borrower and its "
        "guarantor.",
        on_page=max(_LISTED, int(rows["breached"].sum())),
    )


def doubts(rows: pd.DataFrame) -> Table:
    return Table(
        "Held or in doubt",
        rows.assign(state=rows["held"].map({True: "Held out", False: "In doubt"})).sort_values(
            "held", ascending=False, kind="stable"
        ),
        {
            "state": ("State", "text"),
            "dataset": ("Data", "text"),
            "check_name": ("Check", "text"),
            "findings": ("Findings", "count"),
            "example": ("For example", "text"),
        },
        "These were open when the month was closed. A row that is held out is in no figure.",
    )


def unconverted(rows: pd.DataFrame) -> Table:
    return Table(
        "Not converted",
        rows.sort_values(["currency", "amount"], ascending=[True, False]),
        {
            "name": ("Borrower", "text"),
            "facility_id": ("Facility", "text"),
            "edf": ("EDF used", "share"),
            "currency": ("Currency", "text"),
            "amount": ("Amount", "own"),
        },
        "These had no exchange rate, and are in no total.",
        on_page=_LISTED,
    )


def rates(book: pd.DataFrame, close: Close) -> Table:
    rows = book[book["fx_date"].notna()].groupby("currency", as_index=False)
    return Table(
        "Exchange rates",
        rows.agg(amount=("amount", "sum"), rate=("fx_rate", "first"), day=("fx_date", "first")),
        {
            "currency": ("Currency", "text"),
            "amount": ("Lent in it", "own"),
            "rate": (f"{close.reporting_currency} for one", "rate"),
            "day": ("Quoted on", "date"),
        },
    )
