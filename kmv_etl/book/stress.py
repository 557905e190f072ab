"""Firms' EDFs under a shock, and their loss. The pack, the study and the what-if use this."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from kmv_etl.book import kept_model
from kmv_etl.config.profile import Profile
from kmv_etl.credit import sectors
from kmv_etl.credit.edf.history import FASTER
from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.credit.loss.conditional import pd_given, state
from kmv_etl.credit.loss.expected import expected_loss, loss_edf
from kmv_etl.credit.scenarios.shocks import Shock, reaches
from kmv_etl.domain.positions import group
from kmv_etl.warehouse import edfs, facts, models, runs, scores
from kmv_etl.warehouse.database import Transaction

_LEAST_PEERS = 3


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
    #: The bank's own, if it has set one.
    correlation: float | None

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

    def stressed(self, shock: Shock) -> pd.DataFrame:
        """By firm_id, each firm's EDF in use as `edf`, and what it `moves_with`, if it moves.

        One with no current share price takes the median move of its sector's listed firms, in
        standard deviations. With too few of those, it takes that of all that the shock reaches,
        and with none, the move that all listed firms would make if it did.
        """
        firms, model = self.firms, self.firms["edf"] * np.nan
        alive, reached = firms["edf"] < 1, reaches(shock.sectors, firms)
        if len(self.scores):
            model = self.under(shock)["edf_stressed"].reindex(firms.index)
        how = pd.Series("its shares", firms.index, "str").where(model.notna())
        # An EDF at the floor hides its firm's move.
        seen = (ndtri(model) - ndtri(firms["edf"]))[reached & how.notna()]
        if seen.empty and shock.sectors and len(self.scores):
            as_if = replace(self, scores=self.scores.assign(sector=shock.sectors[0]))
            seen = (ndtri(as_if.under(shock)["edf_stressed"]) - ndtri(firms["edf"])).dropna()
        above = firms["edf"] > self.setup.floor * 1.001
        seen = seen[above] if above[seen.index].any() else seen
        peers = seen.groupby(firms["sector"])
        move = firms["sector"].map(peers.median()[peers.size() >= _LEAST_PEERS]).astype(float)
        follows = model.isna() & alive & reached & firms["edf_from"].isna()
        moved = ndtr(ndtri(firms["edf"]) + move.fillna(seen.median()))[follows].dropna()
        model, how = model.fillna(moved), how.mask(firms.index.isin(moved.index), "listed peers")
        firms, edf = firms.set_index("firm_id"), self.in_use(model.dropna())
        how = how.set_axis(firms.index).mask(firms["edf_from"].notna() & edf.notna(), "its parent")
        edf = edf.fillna(firms["edf_in_use"])
        how = how.where(~np.isclose(edf, firms["edf_in_use"], 1e-9, 0) & edf.notna())
        if shock.one_in:
            hit = reaches(shock.sectors, firms)
            hit = hit.mask(
                firms["edf_from"].isin(firms.index), firms["edf_from"].isin(hit.index[hit])
            )
            hit &= edf < 1
            edf = edf.mask(hit, pd_given(edf, state(shock.one_in), self.correlation))
            how = how.mask(hit & how.isna(), "the year")
        return pd.DataFrame({"edf": edf, "moves_with": how})


def _faster_scores(champion: pd.DataFrame, inputs: pd.DataFrame) -> pd.DataFrame:
    """The scores behind edf_dd. That and its σA give the debt for each unit of equity."""
    own = inputs[["edf_dd", "asset_vol"]].dropna()
    rows = champion.drop(columns="asset_vol").join(own, how="inner")
    dd, vol = rows["edf_dd"], rows["asset_vol"]
    equity_to_debt = np.exp(vol * (dd + vol / 2)) * ndtr(dd + vol) - ndtr(dd)
    point = rows["equity_value"] / equity_to_debt * np.exp(rows["rate"])
    return rows.assign(dd=dd, default_point=point)[np.isfinite(point) & (point > 0)]


def read(
    tx: Transaction,
    run_id: int,
    firms: pd.DataFrame,
    correlation: float | None = None,
    model_run: int | None = None,
) -> Borrowers:
    """`firms` are rows of that run's watch list, by firm_key. The EDF model is `model_run`'s."""
    champion, setup = models.of_run(tx, run_id)[0], edfs.setup_of(tx, model_run or run_id)
    assert setup
    modelled, priced = firms[firms["edf_inputs"].notna()], firms[firms["dd"].notna()]
    inputs = kept_model.edfs_on(tx, run_id, model_run, modelled["edf_date"]).set_index("firm_key")
    found = scores.last(tx, run_id, champion.model_id, priced["date"]).join(priced["sector"])
    flags = facts.firms(tx, priced.index.tolist(), runs.published(tx, run_id).load_id or 0)
    found["is_financial"] = sectors.is_financial(flags.set_index("firm_key"))
    return Borrowers(firms, inputs, found, setup, champion.profile, correlation)


def positions_at(positions: pd.DataFrame, edf_in_use: pd.Series) -> pd.DataFrame:
    """Adds `shocked`, and the `_stressed` edf, guarantor_edf, loss_edf and expected_loss.

    `edf_in_use` is by firm_id, and missing for a firm that stays as it is.
    """
    own, backer = (
        positions[whose]
        .map(edf_in_use)
        .astype(float)
        .where(positions[edf] < 1)
        .fillna(positions[edf])
        for whose, edf in (("firm_id", "edf"), ("guarantor_id", "guarantor_edf"))
    )
    edf = loss_edf(own, backer)
    return positions.assign(
        edf_stressed=own,
        guarantor_edf_stressed=backer,
        loss_edf_stressed=edf,
        shocked=edf.notna() & ~np.isclose(edf, positions["loss_edf"], 1e-9, 0),
        expected_loss_stressed=expected_loss(positions["ead"], edf, positions["lgd"]),
    )


def tail_risks(positions: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """What `credit.loss.tail` takes. A guaranteed loan fails with the group whose EDF it has."""
    backed = positions["loss_edf"] < positions["edf"]
    fails_with = group(positions).mask(
        backed, "f" + positions["guarantor_id"].map(groups).astype("str")
    )
    at_default = expected_loss(positions["ead"], 1, positions["lgd"])
    return pd.DataFrame(
        {"group": fails_with, "edf": positions["loss_edf"], "at_default": at_default}
    )
