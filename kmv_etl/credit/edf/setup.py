"""All that decides a warehouse's EDFs and grades. A change to it restates their history."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from kmv_etl.config.studies import StudySettings
from kmv_etl.credit import grades
from kmv_etl.credit.edf import table
from kmv_etl.credit.edf.method import DDS, FAR
from kmv_etl.credit.edf.methods import FROM_STATEMENTS, METHODS, TABLE, choose
from kmv_etl.credit.edf.model import HORIZONS, EdfModel, MethodModel
from kmv_etl.credit.edf.model_file import shipped
from kmv_etl.domain.ratings import NOT_YET


class Setup(BaseModel):
    model_config = ConfigDict(frozen=True)

    model: EdfModel
    floor: float
    master_scale: dict[str, float]
    #: The horizon, dd and edf of a table that takes the place of the methods that read a DD.
    points: list[tuple[int, float, float]] = []
    #: The shipped curves of each method from statements that `model` lacks.
    supplied: dict[str, MethodModel] = {}
    #: Runs of edition 1 stored no edf_dd, and let no sector choose a method.
    edition: int = 1

    @classmethod
    def of(cls, model: EdfModel, settings: StudySettings, **table: Any) -> Self:
        lacking = set(FROM_STATEMENTS.values()) - set(model.methods)
        return cls(
            model=model,
            floor=settings.edf_floor,
            master_scale=settings.master_scale,
            supplied={name: own for name, own in shipped().methods.items() if name in lacking},
            edition=2,
            **table,
        )

    @property
    def methods(self) -> dict[str, MethodModel]:
        return self.model.methods | self.supplied

    @property
    def curve(self) -> pd.DataFrame:
        return pd.DataFrame(self.points, columns=["horizon", "dd", "edf"])

    @property
    def table_version(self) -> str | None:
        return table.curve_version(self.curve) if self.points else None

    @property
    def typical_edfs(self) -> dict[str, float]:
        """Best first, the EDF that each grade stands for as a rating or an override."""
        edfs = (max(edf, self.floor) for edf in grades.typical_edfs(self.master_scale))
        return dict(zip(grades.best_first(self.master_scale), edfs, strict=True))

    def version_of(self, methods: pd.Series) -> np.ndarray:
        """For the name of each method, the version of the model or the table behind it."""
        return np.where(methods == "table", self.table_version or "", self.model.version)

    def choose(self, firms: pd.DataFrame, priced: bool) -> np.ndarray:
        """For each firm, the number of its method with a DD or without one, or `NONE`."""
        ratings = firms.get("internal_rating", pd.Series(None, firms.index, "str"))
        firms = firms.assign(rated=ratings.isin([*self.master_scale, NOT_YET]))
        return choose(firms if self.edition > 1 else firms.assign(sector=""), priced, self.methods)

    def by_method(
        self, rows: pd.DataFrame
    ) -> Iterator[tuple[np.ndarray, MethodModel, pd.DataFrame]]:
        """For each method among stored rows: which they are, its model, and their inputs."""
        for name, model in self.methods.items():
            method = METHODS[name]
            if (own := (rows["method"] == method.number).to_numpy()).any():
                inputs = rows.loc[own, method.names]
                yield own, model, with_any_dd(inputs) if method.priced else inputs

    def edf(self, rows: pd.DataFrame, horizon: int = 1) -> np.ndarray:
        """By the model, from stored rows. NaN for one of a table."""
        found = np.full(len(rows), np.nan)
        for own, model, inputs in self.by_method(rows):
            found[own] = model.edf(inputs, horizon)
        return np.maximum(found, self.floor)

    def horizons(self, rows: pd.DataFrame, champion_dd: pd.Series) -> pd.DataFrame:
        """By firm_key, the EDF within each number of years. A table gives those that it has."""
        from_table, dd = rows["method"] == TABLE, champion_dd.reindex(rows.index)
        found = pd.DataFrame({"within_1": rows["edf"]})
        for years in HORIZONS[1:]:
            given = years in self.curve["horizon"].to_numpy()
            theirs = table.edf_at(self.curve, dd, years) if given else np.nan
            found[f"within_{years}"] = np.where(from_table, theirs, self.edf(rows, years))
        return found

    def edf_after(
        self, rows: pd.DataFrame, change: pd.Series, champion_dd: pd.Series
    ) -> np.ndarray:
        """Row for row, the EDF once its DDs have moved by `change`. The other inputs stay.

        A table is read at `champion_dd`, which has moved already.
        """
        if self.points:
            return table.edf_at(self.curve, champion_dd)
        return self.edf(rows.assign(**{name: rows[name] + change for name in DDS}))


def with_any_dd(rows: pd.DataFrame) -> pd.DataFrame:
    """A firm with no debt is stored with no DD, and is as far from default as can be."""
    return rows.assign(dd=rows["dd"].fillna(FAR))
