"""Why the DD that an EDF read differs from the champion's."""

import pandas as pd

from kmv_etl.credit.edf.setup import Setup


def in_words(rows: pd.DataFrame, champion: pd.DataFrame, setup: Setup) -> pd.Series:
    """By firm_key, for the stored EDFs that read edf_dd. `champion` has dd and asset_vol."""
    words = {}
    for own, model, inputs in setup.by_method(rows):
        reads = ["edf_dd" in model.formulas[number].curves for number in model.formula_of(inputs)]
        both = rows[own][reads].join(champion[["dd", "asset_vol"]].add_prefix("champion_"))
        for row in both[~both["stale"] & both["champion_dd"].notna()].itertuples():
            words[row.Index] = _sentence(
                row.edf_dd, row.asset_vol, row.champion_dd, row.champion_asset_vol
            )
    return pd.Series(words, dtype="str")


def _sentence(dd: float, vol: float, champion_dd: float, champion_vol: float) -> str:
    found = (
        f"The EDF reads a faster DD, which is {dd:z.2f}. The champion's DD is {champion_dd:z.2f}."
    )
    if abs(dd - champion_dd) < 0.005:
        return found
    found += (
        " The faster one takes the assets' volatility from their own past moves, with half of the "
        f"weight on the last two months. That gives {vol:.1%} a year, against {champion_vol:.1%}."
    )
    # Under the same default point and distance, only a higher volatility gives a lower DD.
    if (vol > champion_vol) != (dd < champion_dd):
        found += " It also keeps the standard default point and distance, whatever the champion's."
    return found
