from dataclasses import fields, replace

import numba
import numpy as np
import pandas as pd
import pytest

from kmv_etl.config.profile import Profile
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.scores import FIGURES, INPUT_DATES, Status
from kmv_etl.model.history import lookback_days, score
from tests.unit.model.markets import PROFILES, awkward_market, label, only

every_profile = pytest.mark.parametrize("settings", PROFILES, ids=label)


def assert_same(found, expected):
    assert len(expected)
    found, expected = found.reset_index(drop=True), expected.reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=0)


def known_by(facts, day, profile):
    sheets = facts.statements
    assumed = sheets.period_end + pd.Timedelta(days=profile.statement_lag_days)
    dated = {name: getattr(facts, name) for name in ("prices", "rates", "splits", "fx")}
    return replace(
        facts,
        statements=sheets[sheets.published_on.fillna(assumed) <= day],
        **{name: rows[rows.date <= day] for name, rows in dated.items()},
    )


def read_for(facts, since, profile):
    """Only the prices that `lookback_days` asks for."""
    prices = facts.prices
    edge = prices.firm_key.map(since) - pd.Timedelta(days=lookback_days(profile))
    first = prices.date.where(prices.date <= edge).groupby(prices.firm_key).transform("max")
    return replace(facts, prices=prices[~(prices.date < first)])


@every_profile
def test_a_night_that_knows_nothing_later_equals_the_backfill(settings):
    facts, profile = awkward_market(), Profile(**settings)
    backfill = score(facts, profile)
    assert (backfill.status == Status.OK).mean() > 0.7
    assert Status.NOT_CONVERGED not in backfill.status.array
    nights = [*pd.bdate_range("2020-05-27", "2020-06-02"), "2018-05-04", "2019-06-04", "2021-02-26"]
    for night in map(pd.Timestamp, nights):
        since = pd.Series(night, index=range(4))
        tonight = read_for(known_by(facts, night, profile), since, profile)
        assert_same(score(tonight, profile, since), backfill[backfill.date == night])


@every_profile
def test_each_firm_can_be_rescored_from_a_day_of_its_own(settings):
    facts, profile = awkward_market(), Profile(**settings)
    backfill = score(facts, profile)
    since = pd.Series(pd.to_datetime(["2021-01-03", "2019-01-02", "2016-01-01"]), index=[3, 1, 0])
    wanted = backfill[backfill.date >= backfill.firm_key.map(since)]
    assert_same(score(read_for(facts, since, profile), profile, since), wanted)


@pytest.mark.parametrize("method", ["two_equation", "mle"])
def test_a_firms_scores_depend_on_no_other_firm_nor_on_the_threads(method, monkeypatch):
    facts, profile = awkward_market(), Profile(method=method)
    prices = facts.prices.copy()
    prices.loc[prices.firm_key == 0, "close"] = np.resize([np.inf, 0, np.nan, 1e300, 1e-300], 1305)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    together = score(replace(facts, prices=prices), profile)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert_same(together[together.firm_key == 1], score(only(facts, 1), profile))
    assert together.dd.notna().equals(together.status == Status.OK)


@every_profile
@pytest.mark.parametrize("emptied", [["prices"], ["firms"], [f.name for f in fields(Facts)]])
def test_empty_frames_give_the_usual_columns(settings, emptied):
    facts = only(awkward_market(), 2)
    facts = replace(facts, **{name: getattr(facts, name).head(0) for name in emptied})
    scores = score(facts, Profile(**settings))
    assert len(scores) == len(facts.prices)
    assert scores.dtypes.astype(str).to_dict() == {
        "firm_key": "int64",
        "status": "int16",
        **dict.fromkeys(FIGURES, "float64"),
        **dict.fromkeys(("date", *INPUT_DATES), "datetime64[s]"),
    }
