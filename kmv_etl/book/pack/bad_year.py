"""The pack's page on how bad a year can get, and which names would make it so."""

from typing import Any

import pandas as pd

from kmv_etl.book.close_rows import terms_of
from kmv_etl.book.pack.table import Kind, Table
from kmv_etl.credit.loss.conditional import TAIL_ONE_IN
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.domain.positions import group
from kmv_etl.reporting.rounding import to_cents, total
from kmv_etl.reporting.wording import money, percent

_NAMED = 10


def tables(book: pd.DataFrame, frozen: Frozen, close: Close) -> list[Table]:
    tail, code = frozen.tail.iloc[0], close.reporting_currency
    if not tail["years"]:
        lead = "No loan that is scored and not in default could make a loss."
        return [Table("A bad year", frozen.quantile[:0], {}, if_empty="", lead=lead)]
    weighted = total(book["ead"] * book["risk_weight"])
    # A loan in default is still at risk if its guarantor is not.
    book = book[book["loss_edf"] < 1]
    groups = _contributions("The tail by group", "Group", book, group(book), "group_name")
    first, alive = groups.rows.iloc[0], total(book["ead"])
    lead = (
        f"One year in {TAIL_ONE_IN:,} would lose {money(tail['loss_999'], code)} or more, which is "
        f"{percent(tail['loss_999'] / alive)} of the exposure that is scored and not yet lost. "
        if tail["loss_999"]
        else f"Fewer than one year in {TAIL_ONE_IN:,} would lose anything. "
    )
    if tail["shortfall_999"]:
        lead += (
            f"{first['name']} makes up {first['share']:.0%} of the loss in the worst years, the "
            "most of any group. "
        )
    lead += f"An average year loses {money(tail['mean'], code)}."
    years = frozen.quantile.assign(
        name=[f"The worst year in {n:,}" for n in frozen.quantile["one_in"]],
        size=frozen.quantile["loss"] / (frozen.quantile["loss"].max() or 1),
    )
    columns: dict[str, tuple[str, Kind]] = {
        "name": ("Year", "text"),
        "size": ("", "size"),
        "loss": ("Loss", "money"),
    }
    own = terms_of(close).correlation
    tie = "Basel's correlation for corporates" if own is None else f"a correlation of {own:.0%}"
    note = (
        f"From {tail['years']:,.0f} simulated years, in which firms fail together as the economy "
        f"turns, with {tie}, and a group fails as one. Unlike a scenario's mean loss, it counts "
        "the bad luck of single names. A loan in default is a known loss and no part of this, "
        "unless a guarantor stands in for it."
    )
    return [
        Table("A bad year", years, columns, note, lead=lead),
        _yardsticks(weighted, tail),
        groups,
        _contributions("The tail by sector", "Sector", book, book["sector"], "sector"),
    ]


def _yardsticks(weighted: float, tail: pd.Series) -> Table:
    rows = [
        ("99.9% quantile, if all loans were small", tail["fine_grained_999"], None),
        (
            "Added by concentration",
            tail["loss_999"] - tail["fine_grained_999"],
            tail["loss_999_error"],
        ),
        ("99.9% quantile", tail["loss_999"], tail["loss_999_error"]),
        (
            "Expected shortfall: the mean loss beyond it",
            tail["shortfall_999"],
            tail["shortfall_999_error"],
        ),
        ("IRB risk-weighted assets", weighted, None),
        ("8% of those", 0.08 * weighted, None),
    ]
    return Table(
        "The tail and its yardsticks",
        pd.DataFrame(rows, columns=["name", "amount", "error"]).astype({"error": float}),
        {
            "name": ("Measure", "text"),
            "amount": ("Amount", "money"),
            "error": ("Sampling error", "money"),
        },
        "The risk weights are those of Basel's formula for corporates, on these EDFs. They are a "
        "yardstick, and no regulatory return. With very few loans, concentration can lower the "
        "quantile.",
    )


def _contributions(title: str, heading: str, book: pd.DataFrame, by: pd.Series, name: str) -> Table:
    book = book.assign(named=book[name])
    rows = book.groupby(by).agg(
        name=("named", "first"), ead=("ead", "sum"), part=("tail_contribution", "sum")
    )
    rows = rows.sort_values("part", ascending=False, kind="stable")
    if len(others := rows[_NAMED:]) > 1:
        rest = {"name": f"The other {len(others):,}", **others[["ead", "part"]].sum()}
        rows = pd.concat([rows[:_NAMED], pd.DataFrame([rest])], ignore_index=True)
    whole: dict[str, Any] = {
        "name": "Total",
        "ead": total(rows["ead"]),
        "part": total(book["tail_contribution"]),
    }
    rows = rows.assign(**{one: to_cents(rows[one], whole[one]) for one in ("ead", "part")})
    rows = pd.concat(
        [rows.assign(size=rows["part"] / rows["part"].max()), pd.DataFrame([whole])],
        ignore_index=True,
    )
    columns: dict[str, tuple[str, Kind]] = {
        "name": (heading, "text"),
        "ead": ("Exposure at default", "money"),
        "size": ("", "size"),
        "part": ("Part of the shortfall", "money"),
        "share": ("Share", "share"),
    }
    return Table(title, rows.assign(share=rows["part"] / whole["part"]), columns, totalled=True)
