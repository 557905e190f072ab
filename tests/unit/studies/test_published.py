"""The studies on the papers' tables, which tests/reference describes."""

import datetime as dt

import pandas as pd
import pytest
from scipy.special import ndtr

import kmv_etl
from kmv_etl.studies.event import event_study
from kmv_etl.studies.ranking import ranking
from tests.paths import REFERENCE

PUBLISHED = REFERENCE


def test_thai_developers_rank_as_printed():
    printed = pd.read_csv(PUBLISHED / "thai_developers_2014.csv")
    ranked = ranking(printed.assign(firm_key=-printed.index, dd=printed["published_dd"]))
    assert ranked["firm"].tolist() == printed["firm"].tolist()[::-1]


def test_hang_seng_before_and_after_covid_is_as_published():
    printed = pd.read_csv(PUBLISHED / "hang_seng.csv", parse_dates=["date"])
    # The inputs printed for this date are not the bank's.
    printed = printed[printed["date"] != "2020-06-30"]
    inputs = ["equity_value", "equity_vol", "total_liabilities", "risk_free_rate"]
    dd = kmv_etl.solve(*(printed[name] for name in inputs), growth=0)["dd_kmv"]
    scores = printed.assign(firm_key=1, sector="Banks", dd=dd, pd=ndtr(-dd))
    study = event_study(scores, dt.date(2020, 1, 23), "half-year", periods=6)
    path = study.path[study.path["sector"] == "All"]
    assert path["dd"].tolist() == pytest.approx(printed["published_dd"].tolist(), abs=1e-5)
    assert path["pd"].tolist() == pytest.approx(printed["published_pd"].tolist(), rel=1e-3, abs=0)
    assert path["side"].tolist() == ["before"] * 6 + ["after"] * 2
    assert study.sectors["note"].str.contains("needs 3 firms").all()
