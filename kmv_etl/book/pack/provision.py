"""The pack's page on expected credit loss."""

from typing import Any

import pandas as pd

from kmv_etl.book import origination
from kmv_etl.book.close_rows import terms_of
from kmv_etl.book.pack.table import Kind, Table
from kmv_etl.credit.loss.provision import REASONS, STEPS
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.reporting.rounding import to_cents, total
from kmv_etl.reporting.wording import money, percent

_TO_DECIDE = (
    "The bank's accountants must still decide on forbearance and other signs that the warehouse "
    "does not see, probation before a loan moves back, the thresholds, scenarios and their "
    "weights, repayment schedules, collateral, write-offs and any overlay. Each exposure is "
    "taken to stay as it is until maturity."
)


def tables(book: pd.DataFrame, frozen: Frozen, close: Close) -> list[Table]:
    return [
        _by_stage(book, frozen.provision, close),
        _roll_forward(frozen.provision),
        _assumptions(book, close),
    ]


def _by_stage(book: pd.DataFrame, steps: pd.DataFrame, close: Close) -> Table:
    code, ecl, terms = close.reporting_currency, total(book["ecl"]), terms_of(close)
    provided = total(book.loc[book["ecl"].notna(), "ead"])
    lead = (
        f"Expected credit loss is {money(ecl, code)}, or {percent(ecl / (provided or 1))} of the "
        "exposure that is provided for."
        if provided
        else "No exposure is provided for."
    )
    if len(opening := steps.loc[steps["part"] == "opening", "amount"]):
        lead += f" At the last close it was {money(opening.sum(), code)}."
    if lacking := total(book.loc[book["ecl"].isna(), "ead"]):
        lead += f" {money(lacking, code)} has no score, and is not provided for."
    groups = book.groupby("stage_reason")
    rows = groups[["ead", "ecl"]].sum(min_count=1).assign(positions=groups.size())
    rows = rows.join(pd.DataFrame(REASONS, ["stage", "why"]).T.astype({"stage": float}))
    rows = rows.sort_values(["stage", "ead"], ascending=[True, False])
    whole: dict[str, Any] = {
        "name": "Total",
        "ead": total(book["ead"]),
        "ecl": ecl,
        "positions": len(book),
    }
    rows = rows.assign(
        name=[
            why if pd.isna(stage) else f"Stage {stage:.0f}: {why[0].lower()}{why[1:]}"
            for stage, why in rows[["stage", "why"]].to_numpy()
        ],
        size=rows["ecl"] / (rows["ecl"].max() or 1),
        **{name: to_cents(rows[name], whole[name]) for name in ("ead", "ecl")},
    )
    rows = pd.concat([rows, pd.DataFrame([whole])], ignore_index=True) if len(rows) else rows
    weights = ", ".join(
        f"{weight:.0%} on “{name}”" for name, weight in terms.scenario_weights.items()
    )
    note = (
        "Stage 1 has the loss of twelve months, and stages 2 and 3 that of the remaining life. A "
        f"rise is significant at {terms.significant_increase:g} times the rate of default that "
        f"was expected at origination, or {100 * terms.significant_rise:g} points a year above "
        f"it, unless the EDF is {percent(terms.low_risk)} or less. "
    ) + (
        f"The weights are {weights}, and the rest on the EDF as it is."
        if weights
        else "No scenario has a weight, as the EDF is an average over outcomes."
    )
    columns: dict[str, tuple[str, Kind]] = {
        "name": ("Stage, and why", "text"),
        "positions": ("Positions", "count"),
        "ead": ("Exposure at default", "money"),
        "size": ("", "size"),
        "ecl": ("Expected credit loss", "money"),
    }
    return Table(
        "Expected credit loss", rows, columns, note, "The book is empty.", totalled=True, lead=lead
    )


def _roll_forward(steps: pd.DataFrame) -> Table:
    rows = steps.pivot(index="part", columns="stage", values="amount").add_prefix("stage ")
    rows = rows.reindex(list(STEPS)) if "opening" in rows.index else rows[:0]
    for part in ("opening", "closing") if len(rows) else ():
        rows.loc[part] = to_cents(rows.loc[part], total(rows.loc[part]))
    for name in rows if len(rows) else ():
        first, last = rows[name].iloc[0], rows[name].iloc[-1]
        rows[name] = [first, *to_cents(rows[name][1:-1], last - first), last]
    columns: dict[str, tuple[str, Kind]] = {"name": ("Step", "text")}
    columns |= {name: (name.capitalize(), "money") for name in rows} | {"all": ("All", "money")}
    return Table(
        "How the provision moved",
        rows.assign(all=rows.sum(axis=1), name=rows.index.map(STEPS)),
        columns,
        "A loan moves between stages at its old provision. What the move then adds is in its new "
        "stage.",
        "No earlier close has a provision to start from.",
        totalled=True,
    )


def _assumptions(book: pd.DataFrame, close: Close) -> Table:
    book = book[book["ecl"].notna()]
    alive = book["stage"] < 3
    applies = {
        f"No LGD: {close.default_lgd:.0%} is used": book["lgd_assumed"].astype(bool),
        f"Undrawn: {close.conversion_factor or 0:.0%} of it counts": book["undrawn"] > 0,
        "No maturity: it lasts a year": alive & book["maturity"].isna(),
        "Past its maturity: it lasts a year": alive
        & (book["maturity"] <= pd.Timestamp(close.month_end)),
        "No interest rate: it is not discounted": alive & book["interest_rate"].isna(),
        "No days past due: it is taken as paid up": alive & book["days_past_due"].isna(),
        "No day of origination: its first in the book": alive & ~origination.is_known(book, close),
        "Rated, and made before it was loaded: the ratings on record stand for that day": alive
        & book["origination_pd"].notna()
        & (book["edf_method"] == "rating")
        & (book["originated_on"] < book["first_day"]),
        "No PD at origination: stage 2, unless low risk": alive & book["origination_pd"].isna(),
        "No current score: its last EDF is used": book["edf_stale"].astype(bool),
    }
    rows = [
        (name, own.sum(), book.loc[own, "ead"].sum(), book.loc[own, "ecl"].sum())
        for name, own in applies.items()
        if own.any()
    ]
    return Table(
        "What the provision assumes",
        pd.DataFrame(rows, columns=["name", "positions", "ead", "ecl"]),
        {
            "name": ("Assumption", "text"),
            "positions": ("Positions", "count"),
            "ead": ("Exposure at default", "money"),
            "ecl": ("Expected credit loss", "money"),
        },
        _TO_DECIDE,
        f"No input was missing. {_TO_DECIDE}" if len(book) else "Nothing is provided for.",
    )
