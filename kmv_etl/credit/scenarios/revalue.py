"""The DD that a firm would have with other inputs."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.errors import DeclinedError

#: The columns of a score that `revalued_dd` reads.
SCORE_INPUTS = [
    "equity_value",
    "equity_vol",
    "default_point",
    "total_liabilities",
    "rate",
    "growth",
]


def scored_firms(scores: pd.DataFrame) -> pd.DataFrame:
    rows = scores.dropna(subset=["dd", *SCORE_INPUTS]).reset_index(drop=True)
    if rows.empty:
        raise DeclinedError("No firm has a DD to start from.")
    return rows


def revalued_dd(base: pd.DataFrame, moved: pd.DataFrame, profile: Profile) -> pd.Series:
    """`base`'s DD, plus the change from solving at `moved`'s inputs in place of its own.

    For `two_equation` and `naive` that is simply the DD at the new inputs. `iterated` and `mle`
    need a path of prices, which a scenario lacks, so they borrow the two-equation change.
    An estimated drift is held where it is.
    """
    return base["dd"] + (_solve(moved, profile) - _solve(base, profile))


def method_note(profile: Profile) -> list[str]:
    """A note for the reader, if `revalued_dd` only approximates this profile's method."""
    if not profile.fits_assets:
        return []
    return [
        f"The {profile.method} estimator needs a path of prices, so each DD here is the published "
        "one plus the change under two_equation."
    ]


@np.errstate(all="ignore")
def _solve(rows: pd.DataFrame, profile: Profile) -> np.ndarray:
    from kmv_etl.model import distances  # Loads numba.

    given = {name: rows[name].to_numpy("float64") for name in SCORE_INPUTS}
    claims = distances.Claims(
        given["equity_value"],
        given[profile.strike],
        given["default_point"],
        given["rate"],
        profile.horizon,
    )
    method = distances.naive if profile.method == "naive" else distances.two_equation
    growth = given["rate" if profile.growth == "rate" else "growth"]
    both = distances.distances(method(claims, given["equity_vol"]), growth, profile.horizon)
    dd = both[f"dd_{profile.distance}"]
    return np.where(np.isfinite(dd), dd, np.nan)
