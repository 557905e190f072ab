"""DD under a scenario's shocks or those of a past crisis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kmv_etl.config.profile import Profile
from kmv_etl.config.studies import Scenario
from kmv_etl.credit.scenarios.revalue import at_asset_vol, revalued_dd, scored_firms
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.model.moments import ALL

SHOCKS = ("equity", "volatility", "debt", "rate")
_INPUTS = ["equity_value", "equity_vol", "default_point", "rate"]
#: The columns that a shock adds to scores.
STRESSED = [*(f"{name}_stressed" for name in (*_INPUTS, "dd", "pd")), "dd_change"]


@dataclass(frozen=True)
class Shock:
    #: Takes scores with their sector and is_financial, and their profile. Adds the stressed values.
    revalue: Callable[[pd.DataFrame, Profile], pd.DataFrame]
    #: As in `Scenario`.
    one_in: float | None = None
    sectors: tuple[str, ...] = ()

    def __call__(self, scores: pd.DataFrame, profile: Profile) -> pd.DataFrame:
        return self.revalue(scores, profile)


def reaches(sectors: tuple[str, ...], firms: pd.DataFrame) -> pd.Series:
    if not sectors:
        return pd.Series(True, firms.index)
    return _plain(firms["sector"]).isin(_plain(pd.Series(sectors)))


def _plain(names: pd.Series) -> pd.Series:
    """As kmv.plain_name, so that a scenario finds the sector that a limit does."""
    return names.str.casefold().str.replace(r"[-–’‘`'. ]", "", regex=True)


def of_scenario(scenario: Scenario, loan: float = 0.0) -> Shock:
    return Shock(
        lambda scores, profile: stress(scores, scenario, profile, loan),
        scenario.one_in,
        scenario.sectors,
    )


def stress(
    scores: pd.DataFrame, shock: Scenario, profile: Profile, loan: float = 0.0
) -> pd.DataFrame:
    """One score per firm, with dd, pd, equity_value, equity_vol, default_point and rate again as
    `*_stressed`, and dd_change. Worst first. A `loan` is in the currency of the score.

    The assets keep their volatility, unless the shock is to that. A fall in the share then gives a
    lower asset value, and new debt adds to both the assets and the default point. A higher rate is
    a dearer debt and not faster growth, and a financial firm's assets reprice with its debts.
    """
    base = scored_firms(scores)
    size = {name: getattr(shock, name) * reaches(shock.sectors, base) for name in SHOCKS}
    dearer = np.exp(size["rate"] * profile.horizon * ~base["is_financial"].astype(bool))
    moved = _moved(base, size, loan)
    dd, equity_vol = at_asset_vol(base, moved, 1 + size["volatility"].to_numpy(), dearer, profile)
    return _with_stressed(base, moved.assign(equity_vol=equity_vol), dd)


def replay_crisis(scores: pd.DataFrame, shocks: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """As `stress`, each firm taking its sector's row of `crisis_shocks`, named in `shock_sector`.

    A crisis shows how equity and its volatility moved, so the model is solved again from those.
    """
    base = scored_firms(scores)
    base["shock_sector"] = base["sector"].where(base["sector"].isin(shocks["sector"]), ALL)
    own = shocks.set_index("sector").loc[base["shock_sector"]].set_axis(base.index)
    moved = _moved(base, own).assign(
        equity_vol=np.hypot(base["equity_vol"], own["added_volatility"])
    )
    # A higher rate is not faster growth here either.
    grown = moved.assign(rate=np.minimum(moved["rate"], base["rate"]))
    return _with_stressed(base, moved, revalued_dd(base, grown, profile))


def _moved(
    base: pd.DataFrame, shock: Mapping[str, pd.Series] | pd.DataFrame, loan: float = 0.0
) -> pd.DataFrame:
    return base.assign(
        equity_value=base["equity_value"] * (1 + shock["equity"]),
        default_point=base["default_point"] * (1 + shock["debt"]) + loan,
        total_liabilities=base["total_liabilities"] * (1 + shock["debt"]) + loan,
        rate=base["rate"] + shock["rate"],
    )


def _with_stressed(base: pd.DataFrame, moved: pd.DataFrame, dd: pd.Series) -> pd.DataFrame:
    if dd.isna().any():
        raise DeclinedError(f"The model has no solution for {dd.isna().sum()} of the firms.")
    inputs = moved[_INPUTS].add_suffix("_stressed")
    table = base.join(inputs).assign(
        dd_stressed=dd, pd_stressed=ndtr(-dd), dd_change=dd - base["dd"]
    )
    return table.sort_values(["dd_stressed", "firm_key"], ignore_index=True)
