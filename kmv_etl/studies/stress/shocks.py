"""DD, breaches and expected loss under a scenario's shocks or those of a past crisis."""

import datetime as dt
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kmv_etl.config.profile import Profile
from kmv_etl.config.studies import Scenario
from kmv_etl.credit.table import edf_at
from kmv_etl.studies.moments import ALL, with_all_sectors
from kmv_etl.studies.shared import StudyDeclined
from kmv_etl.studies.shared.panel import scored
from kmv_etl.studies.shared.revalue import revalued_dd, scored_firms

#: A sector with fewer firms in a past crisis takes the shock of all firms.
_MIN_SECTOR_FIRMS = 3
#: How long before a crisis a firm's last score may be: two month ends.
_LOOKBACK = pd.Timedelta(days=62)


def stress(
    scores: pd.DataFrame, shock: Scenario, profile: Profile, loan: float = 0.0
) -> pd.DataFrame:
    """One score per firm, with dd, pd, equity_value, equity_vol, default_point and rate again as
    `*_stressed`, and dd_change. Worst first.

    A `loan` is new debt of each firm, in the currency of its score. All of it joins the default
    point, and it is kept as `new_exposure`.

    The move in equity also enters σE, as one more return. Without that a bank's DD would hardly
    notice the loss of most of its value. Equity does not answer to the other shocks.
    """
    base = scored_firms(scores)
    vol = base["equity_vol"] * (1 + shock.volatility)
    vol = np.sqrt(vol**2 + _weight_of_one_return(profile) * math.log1p(shock.equity) ** 2)
    return _stressed(base.assign(new_exposure=loan), shock.model_dump(), vol, profile)


def _weight_of_one_return(profile: Profile) -> float:
    """What a squared return adds to σE² on its own day."""
    usual = 252 if profile.returns == "daily" else 52
    count = usual * profile.window_days / 365
    decay = profile.ewma_decay
    share = 1 / count if decay is None else (1 - decay) / (1 - decay**count)
    return share * (profile.returns_per_year or usual)


def crisis_shocks(panel: pd.DataFrame, start: dt.date, end: dt.date) -> pd.DataFrame:
    """sector (`All` too), firms, equity, debt, rate (as in `Scenario`) and added_volatility:
    the median changes from each firm's last score before the crisis to its lowest DD within it.

    The square of `added_volatility` is the rise in σE². A ratio will not do: the sevenfold rise
    from a calm year would be absurd for a firm that is volatile already.

    Takes month ends or daily rows, with sector and the inputs of each score. Firms that failed
    count. Troughs fall on different days, so no one day looked quite like this.
    """
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    rows = scored(panel[panel["date"].between(first - _LOOKBACK, last)])
    before = rows[rows["date"] < first]
    during = rows[(rows["date"] >= first) & rows["firm_key"].isin(before["firm_key"])]
    if during["firm_key"].nunique() < _MIN_SECTOR_FIRMS:
        raise StudyDeclined(
            f"Replaying a crisis needs {_MIN_SECTOR_FIRMS} firms scored both just before and"
            f" during {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    trough = during.loc[during.groupby("firm_key")["dd"].idxmin()].set_index("firm_key")
    calm = before.drop_duplicates("firm_key", keep="last").set_index("firm_key").loc[trough.index]
    changes = trough[["sector"]].assign(
        equity=trough["equity_value"] / calm["equity_value"] - 1,
        added_volatility=np.sqrt((trough["equity_vol"] ** 2 - calm["equity_vol"] ** 2).clip(0)),
        debt=trough["default_point"] / calm["default_point"] - 1,
        rate=trough["rate"] - calm["rate"],
    )
    sectors = with_all_sectors(changes).groupby("sector")
    table = sectors.size().to_frame("firms").join(sectors.median())
    return table[table["firms"] >= _MIN_SECTOR_FIRMS].reset_index()


def replay_crisis(scores: pd.DataFrame, shocks: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """As `stress`, each firm taking its sector's row of `crisis_shocks`, named in `shock_sector`.

    The rise in σE that was observed already holds the fall in equity, so it is not added again.
    """
    base = scored_firms(scores)
    base["shock_sector"] = base["sector"].where(base["sector"].isin(shocks["sector"]), ALL)
    own = shocks.set_index("sector").loc[base["shock_sector"]].set_axis(base.index)
    vol = np.hypot(base["equity_vol"], own["added_volatility"])
    return _stressed(base.assign(new_exposure=0.0), own, vol, profile)


def _stressed(
    base: pd.DataFrame, shock: Mapping[str, float] | pd.DataFrame, vol: pd.Series, profile: Profile
) -> pd.DataFrame:
    moved = base.assign(
        equity_value=base["equity_value"] * (1 + shock["equity"]),
        equity_vol=vol,
        default_point=base["default_point"] * (1 + shock["debt"]) + base["new_exposure"],
        total_liabilities=base["total_liabilities"] * (1 + shock["debt"]) + base["new_exposure"],
        rate=base["rate"] + shock["rate"],
    )
    dd = revalued_dd(base, moved, profile)
    if dd.isna().any():
        raise StudyDeclined(f"The model has no solution for {dd.isna().sum()} of the firms.")
    inputs = moved[["equity_value", "equity_vol", "default_point", "rate"]].add_suffix("_stressed")
    table = base.join(inputs).assign(
        dd_stressed=dd, pd_stressed=ndtr(-dd), dd_change=dd - base["dd"]
    )
    return table.sort_values(["dd_stressed", "firm_key"], ignore_index=True)


def with_expected_loss(
    stressed: pd.DataFrame, curve: pd.DataFrame | None, lgd: float
) -> pd.DataFrame:
    """Adds the one-year edf and expected_loss (exposure × lgd × edf), and both as `*_stressed`.

    Takes `exposure` and `lgd`, missing where a firm has none. With no exposure there is no expected
    loss. A new loan adds to the stressed exposure. `pd` is risk-neutral, and is never used here.
    With no `curve`, the rows have both EDFs already.
    """
    rows = stressed.assign(lgd=stressed["lgd"].fillna(lgd))
    if curve is not None:
        rows["edf"], rows["edf_stressed"] = (edf_at(curve, rows[n]) for n in ("dd", "dd_stressed"))
    exposure = rows["exposure"].add(rows["new_exposure"].replace(0, np.nan), fill_value=0)
    return rows.assign(
        expected_loss=rows["exposure"] * rows["lgd"] * rows["edf"],
        expected_loss_stressed=exposure * rows["lgd"] * rows["edf_stressed"],
    )


def with_breaches(stressed: pd.DataFrame) -> pd.DataFrame:
    """Adds breach and breach_stressed: whether DD is below the firm's `threshold`."""
    return stressed.assign(
        breach=stressed["dd"] < stressed["threshold"],
        breach_stressed=stressed["dd_stressed"] < stressed["threshold"],
    )


def stress_summary(stressed: pd.DataFrame) -> pd.DataFrame:
    """By sector (`All` too): firms, mean dd and dd_stressed, breaches and breaches_stressed, and
    the sums of exposure and expected losses where `stressed` has them.

    Takes `with_breaches`. Exposures are summed as they are, so they must be in one currency.
    """
    rows = stressed.rename(columns={"breach": "breaches", "breach_stressed": "breaches_stressed"})
    sums = ["breaches", "breaches_stressed", "exposure", "expected_loss", "expected_loss_stressed"]
    sectors = with_all_sectors(rows).groupby("sector")
    table = sectors.agg(
        firms=("dd", "size"), dd=("dd", "mean"), dd_stressed=("dd_stressed", "mean")
    )
    return table.join(
        sectors[[name for name in sums if name in rows]].sum(min_count=1)
    ).reset_index()
