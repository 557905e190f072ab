"""DD under a scenario's shocks or those of a past crisis."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kmv_etl.config.profile import Profile
from kmv_etl.config.studies import Scenario
from kmv_etl.credit.scenarios.revalue import revalued_dd, scored_firms
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.model.moments import ALL

#: Takes scores with their sector and their profile, and adds the stressed values.
Shock = Callable[[pd.DataFrame, Profile], pd.DataFrame]


def of_scenario(scenario: Scenario, loan: float = 0.0) -> Shock:
    return lambda scores, profile: stress(scores, scenario, profile, loan)


def stress(
    scores: pd.DataFrame, shock: Scenario, profile: Profile, loan: float = 0.0
) -> pd.DataFrame:
    """One score per firm, with dd, pd, equity_value, equity_vol, default_point and rate again as
    `*_stressed`, and dd_change. Worst first.

    A `loan` is new debt of each firm, in the currency of its score. All of it joins the default
    point.

    The move in equity also enters σE, as one more return. Without that a bank's DD would hardly
    notice the loss of most of its value. Equity does not answer to the other shocks.
    """
    base = scored_firms(scores)
    vol = base["equity_vol"] * (1 + shock.volatility)
    vol = np.sqrt(vol**2 + _weight_of_one_return(profile) * math.log1p(shock.equity) ** 2)
    return _stressed(base, shock.model_dump(), vol, profile, loan)


def _weight_of_one_return(profile: Profile) -> float:
    """What a squared return adds to σE² on its own day."""
    usual = 252 if profile.returns == "daily" else 52
    count = usual * profile.window_days / 365
    decay = profile.ewma_decay
    share = 1 / count if decay is None else (1 - decay) / (1 - decay**count)
    return share * (profile.returns_per_year or usual)


def replay_crisis(scores: pd.DataFrame, shocks: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """As `stress`, each firm taking its sector's row of `crisis_shocks`, named in `shock_sector`.

    The rise in σE that was observed already holds the fall in equity, so it is not added again.
    """
    base = scored_firms(scores)
    base["shock_sector"] = base["sector"].where(base["sector"].isin(shocks["sector"]), ALL)
    own = shocks.set_index("sector").loc[base["shock_sector"]].set_axis(base.index)
    vol = np.hypot(base["equity_vol"], own["added_volatility"])
    return _stressed(base, own, vol, profile)


def _stressed(
    base: pd.DataFrame,
    shock: Mapping[str, float] | pd.DataFrame,
    vol: pd.Series,
    profile: Profile,
    loan: float = 0.0,
) -> pd.DataFrame:
    moved = base.assign(
        equity_value=base["equity_value"] * (1 + shock["equity"]),
        equity_vol=vol,
        default_point=base["default_point"] * (1 + shock["debt"]) + loan,
        total_liabilities=base["total_liabilities"] * (1 + shock["debt"]) + loan,
        rate=base["rate"] + shock["rate"],
    )
    dd = revalued_dd(base, moved, profile)
    if dd.isna().any():
        raise DeclinedError(f"The model has no solution for {dd.isna().sum()} of the firms.")
    inputs = moved[["equity_value", "equity_vol", "default_point", "rate"]].add_suffix("_stressed")
    table = base.join(inputs).assign(
        dd_stressed=dd, pd_stressed=ndtr(-dd), dd_change=dd - base["dd"]
    )
    return table.sort_values(["dd_stressed", "firm_key"], ignore_index=True)
