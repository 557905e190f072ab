"""A row with a market value and no DD, as a notebook or a yearly record has it. No run gives one.

Its EDF is averaged over the DDs that its unknown volatility allows.
"""

from dataclasses import replace

import pandas as pd

from kmv_etl.credit.edf.methods import market

METHOD = replace(
    market.METHOD,
    name="market_value",
    number=5,
    formulas=(("dd", "market_loss"), ("dd",)),
    fits=lambda rows: rows.get("lacks_volatility", pd.Series(False, rows.index)),
    order=0,
    part_of="market",
)
