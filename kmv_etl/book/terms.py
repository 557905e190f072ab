"""The day from which each cell of a firm or a counterparty holds. The rows have none of their own.

A change holds from the first day that was not published when it was loaded. A first row and a pin
hold for the whole past, except that a first row lends nothing and rates nobody before its day. A
pin may name the day from which it holds.
"""

import re
from collections.abc import Collection

import pandas as pd

from kmv_etl.domain import ratings
from kmv_etl.domain.runs import BEGINNING, END

OF_FIRMS = ["tracked", "listed", "parent_id", "internal_rating", "lgd", "exposure"]
OF_COUNTERPARTIES = ["firm_id", "lgd", "exposure"]
_NEVER_BEFORE = ("internal_rating", "exposure")


def over_time(versions: pd.DataFrame, owner: str, names: list[str]) -> pd.DataFrame:
    """One row per owner and stretch of days, from `from_date` until the day before `to_date`.

    `versions` are in the order of their loads. Each has its load's `columns` and `from_date`,
    whether that was `pinned`, perhaps with a `pinned_from`, or is `older` than dated terms, and
    whether it `repeats` the last.
    """
    start = pd.Timestamp(BEGINNING)
    first = ~versions[owner].duplicated()
    changes = {}
    for name in names:
        named = versions["columns"].str.contains(rf"\b{name}\b", na=True)
        # A cell that its load did not give came from an earlier one, which may be retracted.
        rows = versions.assign(**{name: versions[name].where(named)})[first | named]
        before = rows.groupby(owner)[name].shift()
        same = (rows[name] == before).fillna(False) | (rows[name].isna() & before.isna())
        # A pin of a whole row corrects the cells that it changes, and leaves the others their days.
        back = rows["pinned"] & (rows["repeats"] | ~same | first[rows.index])
        back |= first[rows.index] & (name not in _NEVER_BEFORE)
        back |= rows["older"] & (name != "exposure")
        reach = rows["pinned_from"].fillna(start)
        if name not in _NEVER_BEFORE:
            reach = reach.mask(first[rows.index], start)
        rows = rows.assign(from_date=rows["from_date"].mask(back, reach))
        rows = rows[back | ~same.astype(bool)]
        # A later load overrules an earlier one from its own day on.
        later = rows["from_date"][::-1].groupby(rows[owner][::-1]).cummin()
        later = later.groupby(rows[owner][::-1]).shift()[::-1]
        rows = rows.loc[~(later <= rows["from_date"]), [owner, "from_date", name]]
        if name == "internal_rating":
            joins = rows[first[rows.index] & (rows["from_date"] > start)].dropna(subset=name)
            rows = pd.concat([joins.assign(from_date=start, internal_rating=ratings.NOT_YET), rows])
        changes[name] = rows.astype({"from_date": "datetime64[s]", name: versions[name].dtype})
    days = [versions.loc[first, [owner]].assign(from_date=start), *changes.values()]
    found = pd.concat([one[[owner, "from_date"]] for one in days]).drop_duplicates()
    found = found.astype({"from_date": "datetime64[s]"}).sort_values("from_date")
    for rows in changes.values():
        found = pd.merge_asof(found, rows.sort_values("from_date"), on="from_date", by=owner)
    found = found.sort_values([owner, "from_date"], ignore_index=True)
    last = found.groupby(owner)["from_date"].shift(-1).fillna(pd.Timestamp(END))
    return found.assign(to_date=last).astype(versions[names].dtypes.to_dict())


def changes(spans: pd.DataFrame, owner: str, names: list[str]) -> pd.DataFrame:
    """From the rows of `over_time`: each owner's `name`, `value` and `from_date` where it moves."""
    cells = spans.astype(dict.fromkeys(names, object)).melt([owner, "from_date"], names, "name")
    cells["value"] = cells["value"].map(str, na_action="ignore").fillna("").astype("str")
    return cells[cells["value"] != cells.groupby([owner, "name"])["value"].shift()]


def grade_of(written: str, scale: Collection[str]) -> str | None:
    """The grade of the master scale that a rating means, whatever marks an agency has added."""
    if written in scale:
        return written

    def only(found: list[str]) -> str | None:
        return found[0] if len(found) == 1 else None

    def plain(text: str) -> str:
        return re.sub(r"^0+(?=\d)|(?<=\d)[.,]0+$|\s", "", text.casefold())

    rating = ratings.parse(written)
    alike = [one for one in scale if rating and rating.notch and ratings.parse(one) == rating]
    return only([one for one in scale if plain(one) == plain(written)]) or only(alike)
