"""Firms' EDFs under a shock, and their loss. The pack, the study and the what-if use this."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kmv_etl.config.profile import Profile
from kmv_etl.credit import sectors
from kmv_etl.credit.edf.history import FASTER
from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.credit.scenarios.shocks import Shock
from kmv_etl.warehouse import edfs, facts, models, runs, scores
from kmv_etl.warehouse.database import Transaction


@dataclass(frozen=True)
class Borrowers:
    """Some firms on one day, with what their EDFs were worked out from. All is by firm_key."""

    #: Their rows of the watch list.
    firms: pd.DataFrame
    #: The stored EDF of each that has one of its own, and the champion's score of each with a DD.
    inputs: pd.DataFrame
    scores: pd.DataFrame
    setup: Setup
    profile: Profile

    def under(self, shock: Shock) -> pd.DataFrame:
        """The scores with their stressed values, and the model's `edf_stressed` where it moves."""
        moved = shock(self.scores.reset_index(), self.profile).set_index("firm_key")
        inputs = self.inputs.reindex(moved.index)
        change = moved["dd_change"]
        if not self.setup.points and len(own := _faster_scores(self.scores, self.inputs)):
            change = (
                shock(own.reset_index(), FASTER)
                .set_index("firm_key")["dd_change"]
                .combine_first(change)
            )
        edf = self.setup.edf_after(inputs, change[moved.index], moved["dd_stressed"])
        fixed = inputs["method"].isin(FROM_STATEMENTS) | inputs["edf"].isna()
        fixed |= self.firms["edf_stale"].reindex(moved.index).astype(bool)
        return moved.assign(edf_stressed=np.where(fixed, np.nan, edf))

    def in_use(self, model_edf: pd.Series) -> pd.Series:
        """By firm_id, the EDF in use once the model's has moved. NaN for one that stays.

        A subsidiary moves with the parent whose EDF it takes, and an override by the same factor
        as the model's EDF.
        """
        firms = self.firms.set_index("firm_id")
        moved = model_edf.set_axis(self.firms.loc[model_edf.index, "firm_id"])
        source = firms["edf_from"].fillna(firms.index.to_series())
        return (firms["edf_in_use"] * (source.map(moved) / firms["edf"])).clip(upper=1)


def _faster_scores(champion: pd.DataFrame, inputs: pd.DataFrame) -> pd.DataFrame:
    """The scores behind edf_dd. That and its σA give the debt for each unit of equity."""
    own = inputs[["edf_dd", "asset_vol"]].dropna()
    rows = champion.drop(columns="asset_vol").join(own, how="inner")
    dd, vol = rows["edf_dd"], rows["asset_vol"]
    equity_to_debt = np.exp(vol * (dd + vol / 2)) * ndtr(dd + vol) - ndtr(dd)
    point = rows["equity_value"] / equity_to_debt * np.exp(rows["rate"])
    return rows.assign(dd=dd, default_point=point)[np.isfinite(point) & (point > 0)]


def read(tx: Transaction, run_id: int, firms: pd.DataFrame) -> Borrowers:
    """`firms` are rows of that run's watch list, by firm_key."""
    champion, setup = models.of_run(tx, run_id)[0], edfs.setup_of(tx, run_id)
    assert setup
    modelled, priced = firms[firms["edf_inputs"].notna()], firms[firms["dd"].notna()]
    inputs = edfs.on_days(tx, run_id, modelled["edf_date"]).set_index("firm_key")
    found = scores.last(tx, run_id, champion.model_id, priced["date"]).join(priced["sector"])
    flags = facts.firms(tx, priced.index.tolist(), runs.published(tx, run_id).load_id or 0)
    found["is_financial"] = sectors.is_financial(flags.set_index("firm_key"))
    return Borrowers(firms, inputs, found, setup, champion.profile)


def positions_at(positions: pd.DataFrame, edf_in_use: pd.Series) -> pd.DataFrame:
    """Adds `shocked` and expected_loss_stressed. `edf_in_use` is from `Borrowers.in_use`."""
    moved = positions["firm_id"].map(edf_in_use).astype("float64")
    loss = expected_loss(positions["exposure"], moved.fillna(positions["edf"]), positions["lgd"])
    return positions.assign(shocked=moved.notna(), expected_loss_stressed=loss)
