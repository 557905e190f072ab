"""Each rule but the threshold, on one firm's made-up history."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from kmv_etl.alerts import events, policy
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.domain.scores import Status
from tests.unit.alerts.test_threshold import (
    FIRM,
    NO_DEFAULTS,
    NO_EVENTS,
    NO_POLICIES,
    up_to,
    with_every_input,
)

START = pd.Timestamp("2020-01-01").as_unit("s")
#: In place of a DD: a day with no price, a day with a price but no score, and one with no debt.
SHUT, UNSCORED, NO_DEBT = 1e9, np.nan, 2e9


def day(number):
    return START + np.timedelta64(number, "D")


def history_of(*stretches):
    dd = np.concatenate([np.full(days, value, float) for value, days in stretches])
    status = np.select([np.isnan(dd), dd == NO_DEBT], [Status.NO_SHARES, Status.NO_DEBT], Status.OK)
    rows = pd.DataFrame({"firm_key": 1, "date": day(0), "status": status, "dd": dd})
    rows["date"] += np.arange(len(dd)).astype("timedelta64[D]")
    return rows.assign(dd=rows["dd"].where(status == 0))[dd != SHUT], len(dd) - 1


def policies(*changes, firm=FIRM):
    stored = NO_POLICIES
    for start, settings in changes or [(BEGINNING, {})]:
        stored = policy.revise(stored, policy.wanted(firm, AlertSettings(**settings)), start)
    return stored


def raised(history, first, last, earlier=NO_EVENTS, terms=None, defaults=NO_DEFAULTS):
    """As the pipeline calls it: with no more history than the rules ask for."""
    seen = history[history["date"].between(day(first - events.LOOKBACK_DAYS), day(last))]
    since, terms = pd.Series([day(first)], [1]), policies() if terms is None else terms
    return events.events(with_every_input(seen), since, up_to(day(last)), terms, earlier, defaults)


def story(rule, *stretches, terms=None):
    history, last = history_of(*stretches)
    found = raised(history, 0, last, terms=terms).query("rule == @rule")
    return list(zip((found["date"] - START).dt.days, found["event"], strict=True))


def test_a_fall_counts_only_if_it_is_steep_and_ends_low():
    assert story("monthly_fall", (5, 40), (3.7, 40)) == [(40, "entered"), (70, "recovered")]
    assert story("monthly_fall", (5, 40), (3.8, 40)) == []
    assert story("monthly_fall", (12, 40), (4.1, 40)) == []
    assert story("yearly_fall", (8, 370), (3.9, 9)) == [(370, "entered")]
    assert story("yearly_fall", (7, 370), (3.9, 9)) == []


def test_a_firm_that_hovers_at_a_fall_raises_one_event():
    assert story("monthly_fall", (5, 40), *[(3.7, 1), (3.95, 1)] * 9) == [(40, "entered")]


def test_a_wobble_near_zero_is_no_fall_but_a_plunge_below_it_is():
    assert story("monthly_fall", (0.2, 40), (0.05, 5)) == []
    assert story("monthly_fall", (-0.2, 40), (-1, 5)) == [(40, "entered")]


def test_a_fall_is_not_measured_across_a_long_gap_and_missing_data_does_not_end_one():
    assert story("monthly_fall", (6, 40), (SHUT, 60), (3, 5)) == []
    assert story("monthly_fall", (6, 40), (3, 1), (UNSCORED, 60), (3, 5)) == [(40, "entered")]


def severities(rule, edf, **columns):
    """DD and the price fall on day 40, and the price again on day 50. `edf` is from day 40 on."""
    history, last = history_of((5, 40), (3.5, len(edf)))
    history["price_return"] = np.where(history.index.isin([40, 50]), -0.4, 0.001)
    found = raised(history.assign(edf=[0.001] * 40 + edf, **columns), 0, last)
    found = found.query("rule == @rule")
    return list(zip((found["date"] - START).dt.days, found["severity"], strict=True))


@pytest.mark.parametrize("rule", ["monthly_fall", "price_fall"])
def test_a_fall_is_only_on_watch_at_a_low_edf_that_is_current_and_not_in_doubt(rule):
    assert severities(rule, [0.009] * 15) == [(40, "watch")]
    assert severities(rule, [0.01] + [0.001] * 14) == [(40, "warning")]
    assert severities(rule, [np.nan]) == [(40, "warning")]
    assert severities(rule, [0.001], edf_stale=True) == [(40, "warning")]
    assert severities(rule, [0.001], in_doubt=True) == [(40, "warning")]


def test_a_fall_of_dd_on_watch_worsens_with_its_edf_unless_a_warning_level_tells_of_that():
    worsens, low = [(40, "watch"), (45, "warning")], [0.005] * 5
    assert severities("monthly_fall", low + [0.012, 0.009] * 5) == worsens
    assert severities("monthly_fall", low * 2, in_doubt=np.arange(50) >= 45) == worsens
    assert severities("monthly_fall", [*low, 0.03, 0.015]) == [(40, "watch")]


def test_a_price_fall_on_watch_hides_no_second_one_at_a_high_edf():
    assert severities("price_fall", [0.005] * 10 + [0.03]) == [(40, "watch"), (50, "warning")]


def test_a_holiday_is_no_lost_score_but_a_longer_stop_is():
    assert story("lost_score", (5, 9), (SHUT, 14), (5, 9)) == []
    assert story("lost_score", (5, 9), (SHUT, 90)) == [(23, "entered")]


def test_only_a_firm_that_had_a_score_can_lose_it():
    assert story("lost_score", (UNSCORED, 9), (SHUT, 30), (5, 3)) == []
    assert story("lost_score", (5, 9), (NO_DEBT, 9)) == []
    assert story("lost_score", (5, 9), (UNSCORED, 3), (SHUT, 30)) == [(9, "entered")]


def test_a_score_that_comes_and_goes_is_one_alert_until_it_is_steady():
    fitful = [(5, 3), (SHUT, 17)] * 5
    assert story("lost_score", *fitful, (5, 40)) == [(17, "entered"), (130, "recovered")]


def test_a_switch_applies_from_its_day_and_invents_no_recovery():
    off = {"rules": {"monthly_fall": False}}
    terms = policies((BEGINNING, {}), (dt.date(2020, 2, 15), off))
    assert story("monthly_fall", (5, 40), (3, 60), (1, 5), terms=terms) == [(40, "entered")]
    with pytest.raises(UsageError, match=r"no switch montly_fall.*monthly_fall"):
        policies((BEGINNING, {"rules": {"montly_fall": False}}))


def test_an_untracked_firm_has_no_score_to_lose():
    terms = policies(firm=FIRM.assign(tracked=False))
    assert story("lost_score", (5, 9), (SHUT, 30), terms=terms) == []


def test_runs_on_any_days_give_the_events_of_one_pass():
    random = np.random.default_rng(5)
    values = random.choice([SHUT, UNSCORED, 1.5, 2.5, 3.5, 5, 8, 9], 70)
    history, last = history_of(*zip(values, random.integers(1, 28, 70), strict=True))
    history["price_return"] = random.choice([-0.4, 0.01], len(history), p=[0.01, 0.99])
    history["edf"] = random.choice([0.002, 0.015], len(history), p=[0.9, 0.1])
    whole = raised(history, 0, last).sort_values(["date", "rule"], ignore_index=True)
    assert whole["rule"].value_counts().min() > 3 and whole["rule"].nunique() == 5
    stops = sorted({0, last + 1, *random.integers(1, last, 30)})
    found = whole[:0]
    for first, end in pairwise(stops):
        earlier = found.drop_duplicates("rule", keep="last")
        found = pd.concat([found, raised(history, first, end - 1, earlier)])
    pd.testing.assert_frame_equal(found.sort_values(["date", "rule"], ignore_index=True), whole)


def traded(rule, closes, volume=np.nan, dd=5.0, defaults=NO_DEFAULTS):
    """The events on these closes, one each weekday, by the number of the close or a later day."""
    days = pd.bdate_range(START, periods=len(closes), unit="s")
    moves = np.diff(np.log(closes), prepend=np.nan)
    history = pd.DataFrame({"firm_key": 1, "date": days, "status": 0, "dd": dd, "volume": volume})
    last = (days[-1] - START).days
    found = raised(history.assign(price_return=moves), 0, last, defaults=defaults)
    found = found.query("rule == @rule")
    return list(zip(days.searchsorted(found["date"]), found["event"], strict=True))


def wobbling(level, days):
    return [level * (1 + 0.001 * (-1) ** n) for n in range(days)]


def test_a_price_fall_is_thirty_percent_from_the_high_of_a_week():
    assert traded("price_fall", [90, 100, 90, 80, 70]) == [(4, "entered")]
    assert traded("price_fall", [90, 100, 90, 80, 70.1]) == []
    assert traded("price_fall", [100 * 0.95**n for n in range(30)]) == []


def test_a_price_fall_is_one_event_and_lapses_without_a_recovery():
    closes = [100, 100, 60, 30, 100, 50, *wobbling(50, 30)]
    assert traded("price_fall", closes) == [(2, "entered"), (23, "lapsed")]


def test_a_halt_is_five_idle_days_or_ten_equal_closes():
    def lost(flat, volume):
        closes = [*wobbling(50, 5), *[49] * flat]
        return traded("lost_score", closes, [*[1e3] * 6, *[volume] * (flat - 1)])

    assert lost(6, 0) == [(10, "entered")] and lost(5, 0) == []
    assert lost(10, np.nan) == [(14, "entered")] and lost(9, np.nan) == []
    assert lost(30, 500) == []


def test_a_frozen_price_eases_no_alert():
    dd = [1.5] * 5 + [2.3] * 60
    assert traded("threshold", [*wobbling(50, 4), *[49] * 61], dd=dd) == [(0, "entered")]
    # The padded days still thin out the volatility once the share trades again.
    resumed = [*wobbling(50, 4), *[49] * 51, *wobbling(50, 10)]
    assert traded("threshold", resumed, dd=dd) == [(0, "entered")]
    assert traded("threshold", wobbling(50, 65), dd=dd) == [(0, "entered"), (5, "eased")]


def test_a_firm_in_default_raises_nothing_else_until_it_is_cured():
    spell = pd.DataFrame({"firm_key": [1], "date": day(2), "cured_on": day(9)})
    closes, dd = wobbling(50, 12), [5] * 3 + [0.5] * 9
    assert traded("default", closes, defaults=spell) == [(2, "entered"), (7, "cured")]
    assert traded("threshold", closes, dd=dd, defaults=spell) == [(7, "entered")]
