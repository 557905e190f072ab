"""The EDF model on real bankruptcies."""

import numpy as np
import pandas as pd
import pytest

import kmv_etl
from benchmarks.edf_evidence import (
    auc,
    banks_out_of_time,
    edfs,
    firm_years,
    level,
    risks,
)
from kmv_etl.credit.edf import model_file
from tests.real_data import real


@pytest.fixture
def record():
    return real("us_bankruptcies") / "firm_years.parquet"


def fitted(bank, record, *years):
    bank.kmv("edf", "fit", record, *years, "--out", "model.toml")
    return model_file.parse((bank.folder / "model.toml").read_text(), "model.toml")


def test_fitted_on_earlier_years_it_ranks_later_ones_and_has_their_level(bank, record):
    model, later = (
        fitted(bank, record, "--from", 2003, "--to", 2009),
        firm_years(record).query("year >= 2010"),
    )
    found, failed = risks(later, model), later["failed"].to_numpy()
    for name, least in (("`market_value`", 0.90), ("`accounts`", 0.85)):
        assert auc(found[name], failed) >= least and 1 / 1.5 < level(found[name], failed) < 1.5


def test_the_command_fits_the_shipped_model_again(bank, record):
    again, years = fitted(bank, record, "--from", 2003), firm_years(record)[::20]
    for horizon in (1, 5):
        new, old = (edfs(years, model, horizon) for model in (again, model_file.shipped()))
        assert np.allclose(new, old, rtol=0.01)
    assert np.allclose(
        risks(years, again), risks(years, model_file.shipped()), rtol=0.01, equal_nan=True
    )


def test_accounts_ranks_polish_firms_with_no_refit():
    firms = pd.read_parquet(real("polish_companies") / "firms.parquet")
    edf = kmv_etl.edf(firms)["edf"].dropna()
    assert len(edf) >= len(firms) - 1 and auc(edf, firms["bankrupt"][edf.index].to_numpy()) >= 0.78


def test_the_command_fits_the_shipped_bank_curves_which_rank_later_failures(bank):
    record = real("us_banks") / "bank_quarters.parquet"
    assert fitted(bank, record, "--method", "bank").version == model_file.shipped().version
    later = banks_out_of_time(record)
    assert auc(later["edf"], later["failed"].to_numpy()) >= 0.98
    assert 1 / 2 < level(later["edf"], later["failed"]) < 2
