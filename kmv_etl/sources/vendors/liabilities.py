"""A filing's total liabilities: as tagged, or else what equity leaves of the assets."""

from collections.abc import Mapping

from kmv_etl.domain.batch import Action

#: Two amounts agree within this share of the assets, which allows for rounding.
_ROUNDING = 0.001
#: Equity tags that disagree are reported if they move liabilities by over this share.
_MATERIAL = 0.1

Remark = tuple[Action, str]


def total(given: Mapping[str, float]) -> tuple[float | None, Remark | None]:
    """`given` has one date's amounts, by the names in `companyfacts._TAGS`, and has `assets`."""
    equities = _equities(given)
    # Some put the tag for liabilities on the line that includes equity.
    if "liabilities" in given and not (any(equities) and given["liabilities"] == given["assets"]):
        return given["liabilities"], None
    parts = (
        given["current"] + given["noncurrent"] if {"current", "noncurrent"} <= {*given} else None
    )
    if not equities:
        return parts, None
    temporary = given.get("own_temporary", 0) + given.get("minority_temporary", 0)
    owed = [given["assets"] - equity - given.get("all_temporary", temporary) for equity in equities]
    if len(owed) == 1:
        return owed[0], None

    possible = [amount for amount in owed if amount >= given.get("current", 0)] or owed
    confirmed = [amount for amount in possible if _agree(given, amount, parts)]
    taken = (confirmed or possible)[0]
    other = owed[1 - owed.index(taken)]
    if abs(taken - other) <= _MATERIAL * abs(taken):
        return taken, None
    words = f"the equity tags give liabilities of {taken:,.0f}, which is used, or of {other:,.0f}"
    # Minority interests are never so far below zero, so a total this small is only a component.
    component = abs(given["all_equity"]) < given["own_equity"]
    if confirmed or len(possible) == 1 or component:
        return taken, ("adjusted", words)
    return taken, ("flagged", f"{words}, and no other tag settles it")


def _equities(given: Mapping[str, float]) -> list[float]:
    """Equity with minority interests. If the tags disagree, both readings, the likelier first."""
    whole, own, minority = (given.get(name) for name in ("all_equity", "own_equity", "minority"))
    if own is None:
        return [] if whole is None else [whole]
    summed = own + (minority or 0)
    if whole is None:
        return [summed]
    if _agree(given, whole, summed) or _agree(given, whole, own):
        return [whole]
    # The two tags are on each other's lines.
    if minority and _agree(given, own, whole + minority):
        return [own]
    # Filers also put either tag on one component of equity, which is smaller than the whole.
    return sorted([whole, summed], key=abs, reverse=True)


def _agree(given: Mapping[str, float], one: float, other: float | None) -> bool:
    return other is not None and abs(one - other) <= _ROUNDING * abs(given["assets"])
