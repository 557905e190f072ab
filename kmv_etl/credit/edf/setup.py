"""All that decides a warehouse's EDFs and grades. A change to it restates their history."""

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from kmv_etl.credit import grades
from kmv_etl.credit.edf import table
from kmv_etl.credit.edf.model import EdfModel
from kmv_etl.credit.edf.ratios import FAR
from kmv_etl.domain.scores import EdfMethod


class Setup(BaseModel):
    model_config = ConfigDict(frozen=True)

    model: EdfModel
    floor: float
    master_scale: dict[str, float]
    #: The horizon, dd and edf of a table that takes the place of `model.market`.
    points: list[tuple[int, float, float]] = []
    #: The table is a map that an earlier release fitted on the bank's defaults.
    fitted_earlier: bool = False

    @property
    def curve(self) -> pd.DataFrame:
        return pd.DataFrame(self.points, columns=["horizon", "dd", "edf"])

    @property
    def table_version(self) -> str | None:
        return table.curve_version(self.curve) if self.points else None

    @property
    def typical_edfs(self) -> list[float]:
        """Best first, the EDF that each grade stands for as a rating or an override."""
        return [max(edf, self.floor) for edf in grades.typical_edfs(self.master_scale)]

    def edf(self, rows: pd.DataFrame, horizon: int = 1) -> np.ndarray:
        """By the model, from stored rows. One of a table is read as one of `market`."""
        accounts = (rows["method"] == EdfMethod.ACCOUNTS).to_numpy()
        found = np.empty(len(rows))
        if accounts.any():
            found[accounts] = self.model.accounts.edf(rows[accounts], horizon)
        if not accounts.all():
            found[~accounts] = self.model.market.edf(with_any_dd(rows[~accounts]), horizon)
        return np.maximum(found, self.floor)

    def edf_after(self, rows: pd.DataFrame, dd: pd.Series, moved_to: pd.Series) -> np.ndarray:
        """Row for row, the EDF once the champion's `dd` has moved. The other inputs stay."""
        # A model reads a DD of its own, which moves by as much.
        found = self.edf(rows.assign(dd=rows["dd"] + moved_to - dd))
        if self.points:
            from_table = rows["method"] == EdfMethod.TABLE
            found = np.where(from_table, table.edf_at(self.curve, moved_to), found)
        return found


def with_any_dd(rows: pd.DataFrame) -> pd.DataFrame:
    """A firm with no debt is stored with no DD, and is as far from default as can be."""
    return rows.assign(dd=rows["dd"].fillna(FAR))
