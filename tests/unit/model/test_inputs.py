from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from kmv_etl.config.profile import Profile
from kmv_etl.model.history import score
from tests.unit.model.markets import facts_of, fx, history, last, one_firm, rates, statements


def changes(series):
    series = series.dropna()
    return {f"{day:%Y-%m-%d}": value for day, value in series[series.diff() != 0].items()}


def liabilities_after(*loads, **settings):
    """Each load is (published_on, total liabilities) for the period that ended on 2020-03-31."""
    versions = [
        facts_of(
            one_firm(statements=statements({"published_on": on, "total_liabilities": total}))
        ).statements.assign(load_id=load_id)
        for load_id, (on, total) in enumerate(loads)
    ]
    facts = replace(facts_of(one_firm()), statements=pd.concat(versions[::-1]))
    return changes(score(facts, Profile(**settings)).set_index("date").total_liabilities)


@pytest.mark.parametrize(
    ("loads", "expected"),
    [
        ([(None, 1)], {"2020-06-29": 1}),
        ([("2020-05-04", 1), ("2020-09-01", 2)], {"2020-05-04": 1, "2020-09-01": 2}),
        ([("2020-05-04", 1), (None, 2)], {"2020-05-04": 2}),
        ([("2020-05-04", 1), ("2020-05-04", 2)], {"2020-05-04": 2}),
        ([(None, 1), (None, 2)], {"2020-06-29": 2}),
        ([(None, 1), ("2020-05-04", 2)], {"2020-05-04": 2}),
        ([(None, 1), ("2020-06-29", 2)], {"2020-06-29": 2}),
        ([(None, 1), ("2020-09-01", 2)], {"2020-06-29": 1, "2020-09-01": 2}),
        ([("2020-05-04", 1), ("2020-09-01", 2), (None, 3)], {"2020-05-04": 3, "2020-09-01": 2}),
    ],
)
def test_each_version_of_a_statement_counts_from_when_it_was_known(loads, expected):
    assert liabilities_after(*loads) == expected


def test_the_lag_can_be_chosen_and_publication_dates_set_aside():
    assert liabilities_after((None, 1), statement_lag_days=30) == {"2020-04-30": 1}
    loads = ("2020-09-01", 2), ("2020-05-04", 1)
    assert liabilities_after(*loads, use_published_on=False, statement_lag_days=0) == {
        "2020-03-31": 2
    }


def test_restating_an_old_period_does_not_displace_a_newer_one():
    sheets = statements(
        {"published_on": "2020-05-04", "total_liabilities": 1},
        {"period_end": "2020-06-30", "published_on": "2020-08-03", "total_liabilities": 2},
        {"published_on": "2020-09-01", "total_liabilities": 3},
    )
    found = history(one_firm(statements=sheets)).total_liabilities
    assert changes(found) == {"2020-05-04": 1, "2020-08-03": 2}


SPLIT = {"current_liabilities": 800, "short_term_debt": 100, "long_term_debt": 600}


@pytest.mark.parametrize(
    ("sheet", "settings", "expected"),
    [
        ({}, {}, 2000),
        (SPLIT, {}, 1400),
        (SPLIT | {"long_term_liabilities": 1000}, {}, 1300),
        (SPLIT, {"long_term_weight": 0.75}, 1700),
        (SPLIT, {"default_point": "total_liabilities"}, 2000),
        (SPLIT, {"default_point": "debt"}, 400),
        (SPLIT, {"default_point": "debt", "other_weight": 0.1}, 530),
        ({"long_term_debt": 600}, {"default_point": "debt"}, 2000),
    ],
)
def test_the_default_point_follows_the_profile(sheet, settings, expected):
    assert last(one_firm(statements=statements(sheet)), **settings).default_point == expected


def test_a_financial_firms_default_point_is_all_it_owes():
    frames = one_firm(statements=statements(SPLIT))
    frames["firms"]["is_financial"] = True
    assert last(frames).default_point == 2000


def test_equity_prefers_market_cap_then_the_days_shares_then_the_statements():
    frames = one_firm()
    assert last(frames).equity_value == 1000
    frames["prices"]["shares_outstanding"] = 200
    assert last(frames).equity_value == 2000
    frames["prices"]["market_cap"] = 77
    assert last(frames).equity_value == 77


def test_shares_come_from_the_last_statement_that_has_them():
    sheets = statements({}, {"period_end": "2020-12-31", "shares_outstanding": None})
    row = last(one_firm(statements=sheets))
    assert (row.equity_value, row.period_end) == (1000, pd.Timestamp("2020-12-31"))


def test_pence_and_receipts_scale_the_close_alone():
    firms = pd.DataFrame([{"firm_id": "A", "currency": "GBp", "shares_per_receipt": 4}])
    frames = one_firm(firms=firms)
    frames["rates"]["currency"] = "GBP"
    assert last(frames)[["equity_value", "default_point"]].tolist() == approx([2.5, 2000])
    frames["prices"]["market_cap"] = 77
    assert last(frames).equity_value == 77


@pytest.mark.parametrize(
    ("split_on", "sheet"),
    [
        ("2020-10-03", {}),
        ("2020-04-15", {}),
        ("2020-03-31", {"shares_outstanding": 300}),
        ("2020-04-15", {"shares_outstanding": 300, "shares_date": "2020-04-30"}),
    ],
)
def test_a_split_changes_no_figure(split_on, sheet):
    splits = pd.DataFrame([{"firm_id": "A", "date": split_on, "ratio": 3}])
    frames = one_firm(splits=splits, statements=statements(sheet))
    frames["prices"].loc[frames["prices"].date >= split_on, "close"] /= 3
    pd.testing.assert_frame_equal(history(frames), history(one_firm()), rtol=1e-10)


def test_shares_that_cannot_be_traded_count_at_book_value():
    sheet = {"non_tradable_shares": 40, "total_assets": 2300}
    assert last(one_firm(statements=statements(sheet))).equity_value == approx(60 * 10 + 40 * 3)
    assert last(one_firm(statements=statements({"non_tradable_shares": 40}))).status == "no_shares"


def test_the_rate_is_the_nearest_tenor_quoted_so_far():
    curve = rates(
        ("2020-01-01", "10Y", 0.05), ("2020-06-01", "6M", 0.02), ("2020-09-01", "1Y", 0.03)
    )
    frames = one_firm(rates=curve)
    assert list(changes(history(frames).rate).values()) == [0.05, 0.02, 0.03]
    assert last(frames).rate_date == pd.Timestamp("2020-09-01")
    assert last(frames, horizon=7).rate == last(frames, tenor="10Y").rate == 0.05
    assert last(frames, tenor="12M").rate == 0.03
    assert last(frames, tenor="5Y").status == "no_rate"


def test_a_tenor_that_is_no_longer_quoted_gives_way():
    assert (
        last(one_firm(rates=rates(("2015-01-01", "1Y", 0.09), ("2021-01-04", "2Y", 0.01)))).rate
        == 0.01
    )


@pytest.mark.parametrize(
    "quotes",
    [
        [("JPY", "USD", "2021-06-29", 0.5), ("JPY", "USD", "2021-07-01", 9)],
        [("USD", "JPY", "2021-06-30", 2)],
        [("EUR", "JPY", "2021-06-01", 3), ("EUR", "USD", "2021-06-30", 1.5)],
        [("JPY", "USD", "2021-06-01", 9), ("USD", "JPY", "2021-06-02", 2)],
    ],
)
def test_a_foreign_statement_is_converted_at_the_latest_rate(quotes):
    row = last(one_firm(statements=statements({"currency": "JPY"}), fx=fx(*quotes)))
    assert (row.status, row.total_liabilities, row.equity_value) == ("ok", 1000, 1000)


def closes(close):
    return one_firm()["prices"].assign(close=close)


@pytest.mark.parametrize("method", ["two_equation", "mle"])
@pytest.mark.parametrize(
    ("status", "change"),
    [
        ("short_history", {"prices": one_firm()["prices"].tail(60)}),
        ("ok", {"prices": one_firm()["prices"].tail(61)}),
        ("no_statement", {"statements": statements({}).head(0)}),
        ("stale_statement", {"statements": statements({"period_end": "2019-12-27"})}),
        ("ok", {"statements": statements({"period_end": "2019-12-28"})}),
        ("no_shares", {"statements": statements({"shares_outstanding": None})}),
        ("no_rate", {"rates": rates()}),
        ("no_debt", {"statements": statements({"total_liabilities": 0})}),
        ("bad_input", {"statements": statements({"total_liabilities": np.inf})}),
        ("bad_input", {"statements": statements({"total_liabilities": -1})}),
        ("bad_input", {"prices": closes(0.0)}),
        ("no_volatility", {"prices": closes(7.3)}),
        ("no_fx_rate", {"statements": statements({"currency": "JPY"})}),
        (
            "no_fx_rate",
            {
                "statements": statements({"currency": "JPY"}),
                "fx": fx(("JPY", "USD", "2021-01-04", 0.5)),
            },
        ),
    ],
)
def test_a_day_has_a_score_or_a_reason(status, change, method):
    scores = history(one_firm(**change), method=method)
    assert scores.status.iloc[-1] == status
    assert scores.dd.notna().equals(scores.status == "ok")
    assert not np.isinf(scores.select_dtypes("float")).any(axis=None)


def test_known_inputs_are_shown_even_without_a_score():
    row = last(one_firm(rates=rates()))
    assert (row.equity_value, row.default_point) == (1000, 2000)
    assert row.equity_vol == last(one_firm()).equity_vol


def test_without_debt_pd_is_zero_and_the_assets_are_the_equity():
    row = last(one_firm(statements=statements({"total_liabilities": 0})))
    assert (row.pd, row.asset_value, row.asset_vol) == (0, 1000, row.equity_vol)
