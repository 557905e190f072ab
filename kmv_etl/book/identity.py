"""One loan is one position, whichever ids a file gives, and however a spreadsheet spelled them."""

import re

import pandas as pd

from kmv_etl.domain.positions import IDS, borrower, position

#: How a spreadsheet shows a long number. Its last digits are lost.
_ROUNDED = re.compile(r"\d[.,](\d+)E\+\d+", re.IGNORECASE)
#: It keeps this many digits of a number, and writes zeros for the rest.
_KEPT_DIGITS = 15


def respelled(given: pd.Series, known: pd.Series, within: tuple[pd.Series, pd.Series]) -> pd.Series:
    """For each id, the one known id that it must mean, if it is not known itself. Else missing.

    An id is looked for among those with the same value in `within`. One that is given too, as it
    is, belongs to another row.
    """
    ours = pd.DataFrame({"id": given, "within": within[0]}).dropna()
    theirs = pd.DataFrame({"id": known, "within": within[1]}).dropna().drop_duplicates()
    strange = ours.drop_duplicates().merge(theirs, how="left_anti")
    free = theirs.merge(ours.drop_duplicates(), how="left_anti")
    if strange.empty or free.empty:
        return given[:0].reindex(given.index)
    decimals = {len(found[1]) for id_ in strange["id"] if (found := _ROUNDED.fullmatch(id_))}
    # Only a known id is cut, or a new one would be taken for its neighbour.
    whole = _loose(free["id"])
    zeros = whole.str[_KEPT_DIGITS:].str.replace(r"\d", "0", regex=True)
    cut = (whole.str[:_KEPT_DIGITS] + zeros).where(whole.str.isdigit(), whole)
    shown = [free.assign(loose=whole), free.assign(loose=cut)[cut != whole]]
    numbers = free[free["id"].str.fullmatch(r"\d+")]
    for places in decimals:
        shown.append(numbers.assign(loose=[f"{float(id_):.{places}e}" for id_ in numbers["id"]]))
    pairs = strange.assign(loose=_loose(strange["id"])).merge(
        pd.concat(shown), on=["within", "loose"], suffixes=("", "_meant")
    )
    for side in ("id", "id_meant"):
        pairs[f"lone_{side}"] = ~pairs.duplicated(["within", side], keep=False)
    found = ours.merge(pairs[pairs["lone_id"] & pairs["lone_id_meant"]], how="left")
    return found["id_meant"].set_axis(ours.index).reindex(given.index)


def _loose(ids: pd.Series) -> pd.Series:
    """What is left of an id whichever program has saved it."""
    plain = ids.str.casefold().str.replace(r"\s|^'|^=?\"|\"$", "", regex=True)
    plain = plain.str.replace(r"^(\d),(\d+e)", r"\1.\2", regex=True)
    number = plain.str.fullmatch(r"\d+([.,]0{1,2})?|\d{1,3}([,.'’]\d{3})+")
    digits = plain.str.replace(r"[.,]0{1,2}$|\D", "", regex=True).str.lstrip("0")
    return digits.where(number, plain)


def lost_digits(ids: pd.Series) -> pd.Series:
    return ids.str.fullmatch(_ROUNDED.pattern, case=False, na=False)


def positions_of(rows: pd.DataFrame, known: pd.DataFrame, firm_of: pd.Series) -> pd.Series:
    """The position of each of one load's rows.

    A row may name a facility's firm where earlier ones named its counterparty, or the other way
    round. They are one loan unless the load has both for one day. If other loans have that number
    too, only a repayment is matched so.
    `known` has the position and ids of each loan, and `firm_of` each counterparty's firm.
    """
    own = position(rows)
    # A loan that has gained a counterparty is stored under its first name.
    names = pd.concat(
        [known["position"].set_axis(by) for by in (known["position"], position(known))]
    )
    found = own.map(names[~names.index.duplicated()]).astype("str")
    found = found.mask(_meets(own, found, own, rows["date"]), own)
    new = rows.loc[found.isna() & rows["facility_id"].notna(), IDS]
    if new.empty:
        return found.fillna(own)

    def loans(of: pd.DataFrame) -> pd.DataFrame:
        firm = of["counterparty_id"].map(firm_of).astype("str").fillna(of["firm_id"])
        return of.assign(firm=firm, direct=of["counterparty_id"].isna(), owner=borrower(of))

    stored = loans(known.drop_duplicates("position")).dropna(subset="facility_id")
    stored = stored.assign(direct=~stored["direct"], shared=stored["facility_id"].duplicated(False))
    stored = stored.dropna(subset="firm").drop_duplicates(["firm", "facility_id"], keep=False)
    pairs = loans(new).reset_index(names="at").merge(stored, on=["firm", "facility_id", "direct"])
    ended = rows.reindex(columns=["exposure"])["exposure"] == 0
    pairs = pairs[~pairs["shared"] | pairs["at"].map(ended)]
    pairs = pairs[pairs.groupby("position")["owner_x"].transform("nunique") == 1]
    meant = pairs.set_index("at")["position"].reindex(rows.index)
    return found.fillna(meant.mask(_meets(own, meant, found, rows["date"]))).fillna(own)


def _meets(own: pd.Series, meant: pd.Series, others: pd.Series, day: pd.Series) -> pd.Series:
    """The rows of each name that is `meant` as another, which has a row of its own on its day."""
    if not (renamed := meant.notna() & (meant != own)).any():
        return renamed
    wanted, given = (pd.MultiIndex.from_arrays([names, day]) for names in (meant, others))
    return own.isin(own[renamed & wanted.isin(given)])
