"""How two versions of a month differ, in their positions and their limits."""

import numpy as np
import pandas as pd

from kmv_etl.credit.loss.change import matched
from kmv_etl.domain.frames import POSITION_KEY

#: What a correction can change, with its name in a pack.
_COMPARED = {
    "amount": "amount",
    "undrawn_amount": "undrawn",
    "currency": "currency",
    "fx_rate": "exchange rate",
    "edf": "EDF",
    "lgd": "LGD",
    "guarantor_id": "guarantor",
    "guarantor_edf": "guarantor's EDF",
    "days_past_due": "arrears",
    "interest_rate": "interest rate",
    "originated_on": "origination",
    "maturity": "maturity",
    "firm_id": "firm",
    "group_id": "group",
    "sector": "sector",
    "country": "country",
    "name": "name",
}


def differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The positions that differ, with `what` does, and their columns `_then` and `_now`."""
    both = matched(*(rows.fillna({"undrawn_amount": 0}) for rows in (before, after)))
    what = pd.Series("", both.index, "str")
    for name, words in _COMPARED.items():
        then, now = both[f"{name}_then"], both[f"{name}_now"]
        if then.dtype.kind == "f":
            same = np.isclose(then, now, 1e-9, 0, equal_nan=True)
        else:
            same = (then == now) | (then.isna() & now.isna())
        what = what.where(same, what + ", " + words)
    if "ecl" in before:
        # A correction of the days around its origination moves only the provision of a close.
        moved = ~np.isclose(both["ecl_then"], both["ecl_now"], 1e-9, 0.005, equal_nan=True)
        moved |= both["stage_reason_then"] != both["stage_reason_now"]
        what = what.mask((what == "") & both["stage_reason_then"].notna() & moved, ", provision")
        stages = both[["stage_then", "stage_now"]].dropna().astype(int).astype("str")
        stages = stages[stages["stage_then"] != stages["stage_now"]]
        what[stages.index] += ", stage " + stages["stage_then"] + " to " + stages["stage_now"]
    what = (
        what.str[2:]
        .mask(both["amount_then"].isna(), "added")
        .mask(both["amount_now"].isna(), "removed")
    )
    change = both["expected_loss_now"].fillna(0) - both["expected_loss_then"].fillna(0)
    rows = both.assign(what=what, change=change, name=both["name_now"].fillna(both["name_then"]))[
        what != ""
    ]
    rows = rows.sort_values(POSITION_KEY)
    return rows.iloc[np.argsort(-rows["change"].abs().to_numpy(), kind="stable")]


def changed_limits(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """The limits that were added, removed or given another amount, in words."""
    rows = pd.concat([before, after])[["scope", "name", "amount"]].round(2)
    rows = rows.drop_duplicates(keep=False)
    return sorted(set("the " + rows["scope"] + " limit on " + rows["name"]))
