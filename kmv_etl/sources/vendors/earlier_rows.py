"""Give statements that were pulled without them the columns that only an EDF reads."""

import pandas as pd

from kmv_etl.domain.datasets import DTYPES, EDF_ONLY, STATEMENTS

_KEPT = [name for name in STATEMENTS.values if name not in EDF_ONLY]


def completed(filed: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Those of one firm's `filed` rows that add to a `stored` row, with its other cells kept.

    So nothing that a DD reads can change, even where a filing is read differently today.
    """
    types = {column.name: DTYPES[column.kind] for column in STATEMENTS.columns}
    filed, stored = (
        rows.reindex(columns=list(types)).astype(types).sort_values("published_on")
        for rows in (filed, stored)
    )
    stored = stored.assign(stored_on=stored["published_on"])
    both = pd.merge_asof(
        filed, stored, on="published_on", by="period_end", suffixes=("", " stored")
    )
    old = both[[f"{name} stored" for name in _KEPT]].set_axis(_KEPT, axis=1)
    same = (both[_KEPT] == old) | (both[_KEPT].isna() & old.isna())
    # A filing that changed only the new columns made no row at the time.
    fits = (both["stored_on"] == both["published_on"]) | same.all(axis=1)
    lacking = both[[f"{name} stored" for name in EDF_ONLY]].isna().all(axis=1)
    adds = fits & same["currency"] & lacking & both[list(EDF_ONLY)].notna().any(axis=1)
    return both.assign(**{name: old[name] for name in _KEPT}).loc[adds, list(types)]
