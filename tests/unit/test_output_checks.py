"""The checks on a run's output, on real markets and on planted faults."""

import numpy as np
import pandas as pd
import pytest

import kmv_etl
from kmv_etl.model.unexplained import unexplained
from kmv_etl.quality import output
from kmv_etl.quality.counts import counting
from tests.real_data import real


@pytest.fixture(scope="module", params=["us_financials", "us_corporates"])
def scores(request):
    names = ("firms", "prices", "statements", "rates")
    rows = kmv_etl.history(*(pd.read_csv(real(request.param) / f"{name}.csv") for name in names))
    rows["log_price"] = rows["price_return"].fillna(0).groupby(rows["firm_id"]).cumsum()
    return rows[rows["status"] == "ok"]


def pairs(scores, days_apart):
    then = scores.groupby("firm_id").shift(days_apart).dropna(subset="dd")
    return then, scores.loc[then.index]


def alarms(then, now):
    """Which days raise one, with each day taken as a market."""
    change = unexplained(then, now, now["log_price"] - then["log_price"], 1.0)
    return (
        output.widespread(now["date"], output.in_jumps(change, then["dd"]))
        .groupby(now["date"])
        .any()
    )


@pytest.mark.parametrize("days_apart", [1, 5, 25])
def test_no_day_of_a_real_market_raises_an_alarm(scores, days_apart):
    raised = alarms(*pairs(scores, days_apart))
    assert len(raised) > 850 and not raised.any()


@pytest.mark.parametrize("column", ["default_point", "equity_value"])
def test_a_wrong_unit_across_a_market_is_caught_on_most_days(scores, column):
    then, now = pairs(scores, 1)
    day, days = pd.factorize(now["date"])
    random = np.random.default_rng(14)
    factor = 10 ** (random.uniform(1, 3, len(days)) * random.choice([-1, 1], len(days)))
    now = now.assign(**{column: now[column] * factor[day]})
    inputs = now[["equity_value", "equity_vol", "default_point", "rate"]]
    now["dd"] = kmv_etl.solve(*(values for _, values in inputs.items()))["dd_merton"]
    raised = alarms(then, now)
    moved = output.widespread(now["date"], output.in_jumps(now["dd"] - then["dd"], then["dd"]))
    assert raised.mean() > 0.59 and raised[moved.groupby(now["date"]).any()].mean() > 0.98


def test_no_real_score_is_impossible_and_each_planted_one_is(scores):
    rows = scores.sample(2000, random_state=1, ignore_index=True)
    for row, (name, value) in enumerate(
        [("dd", np.inf), ("pd", 1.5), ("asset_vol", 0), ("asset_value", 1), ("equity_vol", np.nan)]
    ):
        rows.loc[row, name] = value
    with counting({}) as counts:
        found = output.impossible(rows)
    assert sorted(found.index) == [0, 1, 2, 3, 4]
    assert found.loc[1, "detail"].endswith("pd is 1.5, not between 0 and 1")
    assert counts["scores", "pd_out_of_range"] == counts["scores", "dd_missing"] == (2000, 1)


@pytest.mark.parametrize(
    ("size", "fell", "rose", "raised"),
    [(5, 5, 0, 1), (5, 4, 0, 0), (30, 9, 9, 0), (30, 10, 0, 1), (30, 10, 10, 2)],
)
def test_a_jump_is_market_wide_from_five_firms_and_a_third_of_a_market(size, fell, rose, raised):
    jumps = [-2.0] * fell + [2.0] * rose + [0.9] * (size - fell - rose + 100)
    currencies = pd.Series(["EUR", "CHF"] * 2 + ["JPY"] * (size - 4) + ["USD"] * 100)
    if size > 5:
        currencies[:size] = "EUR"
    firms = pd.DataFrame({"market": output.markets_of(currencies), "unexplained": jumps})
    firms = firms.assign(firm_id="A", date=pd.Timestamp("2019-09-30"), dd=3.0, dd_before=4.0)
    assert len(output.market_jumps(firms)) == raised
    assert output.widespread(firms["market"], firms["unexplained"]).any() == bool(raised)
