"""Why DD moved between two scores, for the digest, the report and `kmv explain` alike."""

import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.model.history import lookback_days
from kmv_etl.reporting.mail.cause import in_words
from kmv_etl.reporting.rounding import to_cents
from kmv_etl.warehouse import facts
from kmv_etl.warehouse.database import Transaction

#: Points of DD. Far above rounding, and far below what is shown.
_SAME_DD = 1e-6


def causes(
    tx: Transaction,
    profile: Profile,
    load_id: int,
    then: pd.DataFrame,
    now: pd.DataFrame,
    rounded: bool = False,
) -> pd.DataFrame:
    """The rows of `attribute`, for scores `then` and `now` by firm_key, with three more columns.

    `words` is the move in a sentence, and `vol` names the volatility that the method estimates.
    `as_scored` is false where facts that no run has scored yet give other figures.
    Parts that are `rounded` have two places, and sum to the rounded move.
    """
    # This loads numba, which a night with no news does without.
    from kmv_etl.model.attribution import CAUSES, attribute

    through = now["date"].max().date()
    known = facts.for_model(tx, then["date"], lookback_days(profile), through, load_id)
    moves = attribute(known, profile, then["date"], now["date"])
    then, now = then.loc[moves.index], now.loc[moves.index]
    if rounded:
        parts, whole = moves[list(CAUSES)], (moves["dd_end"] - moves["dd_start"]).round(2)
        moves[list(CAUSES)] = parts.round(2)
        for key in moves.index[(parts.round(2).sum(axis=1) - whole).abs() > 0.005]:
            moves.loc[key, list(CAUSES)] = to_cents(parts.loc[key], whole[key])
    vol = "asset_vol" if profile.fits_assets else "equity_vol"
    return moves.assign(
        words=[in_words(move, then.loc[key], now.loc[key], vol) for key, move in moves.iterrows()],
        vol=vol,
        as_scored=((moves["dd_start"] - then["dd"]).abs() < _SAME_DD)
        & ((moves["dd_end"] - now["dd"]).abs() < _SAME_DD),
    )
