"""Each general check catches its kind of fault as often as the manual says."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import kmv_etl
from kmv_etl.config.profile import Profile
from kmv_etl.config.quality import QualitySettings
from kmv_etl.corporate_actions import inference
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.model.dataframes import to_facts
from kmv_etl.quality import anomalies, gate, rate_levels
from kmv_etl.quality.history import History
from tests import planted
from tests.paths import DOCS

SEEDS = range(100)
MANUAL = (DOCS / "quality.md").read_text()


def held(tables):
    """The statements that the gate holds back are caught before any anomaly could see them."""
    rows = tables["statements"].assign(row=tables["statements"].index, load_id=1)
    firms = pd.Index(tables["firms"]["firm_id"])
    return gate.inspect(rows, DATASETS["statements"], firms, gate.latest_today()).findings


def review(tables, **settings):
    """The findings of a first load, and the tables with the splits that it infers."""
    given = {"splits": None, "actions": None, "fx": None} | tables
    facts = to_facts(given)
    ticker_to = tables["firms"].reindex(columns=["ticker_to"])["ticker_to"].astype("datetime64[s]")
    firms = facts.firms.set_index("firm_key").assign(
        major_currency=lambda firms: firms["currency"].str.upper(),
        calendar="",
        tracked=True,
        ticker_to=ticker_to,
        ended=ticker_to,
    )
    history = History(
        firms,
        facts.prices.assign(load_id=1),
        facts.statements.assign(loaded_on=pd.Timestamp("2020-01-01")),
        facts.splits.assign(inferred=False),
        facts.actions,
        facts.fx,
        pd.Series(planted.DAYS[0], firms.index),
        None,
        Profile(**settings),
        QualitySettings(),
    )
    inferred = pd.concat(
        [
            inference.unlisted_splits(history.prices, history.splits, history.actions),
            inference.splits_between_counts(history.prices, history.share_counts, history.closes),
        ]
    ).assign(inferred=True, check_name="split_inferred", action="adjusted")
    splits = pd.concat([history.splits, inferred]).sort_values(["firm_key", "date"])
    found = pd.concat([anomalies.find(replace(history, splits=splits)), inferred])
    ids = firms["firm_id"]
    splits["firm_id"], found["firm_id"] = (rows["firm_key"].map(ids) for rows in (splits, found))
    return found.query("check_name != 'missing_days'"), tables | {"splits": splits}


def dd(tables):
    """A row for each firm, and a column for each day with enough history."""
    return kmv_etl.history(**tables)["dd"].to_numpy().reshape(len(SEEDS), -1)[:, 100:]


@cache
def sound_dd():
    return dd(planted.market(lambda _firm: None, SEEDS).tables)


def share(firm_ids):
    return f"{len(set(firm_ids)) / len(SEEDS):.0%}"


@pytest.mark.parametrize("fault", planted.FAULTS, ids=lambda words: planted.FAULTS[words].__name__)
def test_the_manual_gives_the_share_of_each_fault_that_is_caught(fault):
    plant = planted.FAULTS[fault]
    tables = planted.market(plant, SEEDS).tables
    found = pd.DataFrame()
    if plant in (planted.wrong_part, planted.lone_figure):
        found = held(tables)
        tables["statements"] = tables["statements"].drop(found["row"])
    found = pd.concat([found, review(tables)[0]])
    mended = found.groupby("firm_id").filter(lambda own: (own["action"] == "adjusted").any())
    row = f"| {fault} | {share(found['firm_id'])} | {share(mended['firm_id'])} |"
    assert row in MANUAL


@pytest.mark.parametrize(
    "plant",
    [
        planted.wrong_part,
        planted.wrong_ratio_with_counts,
        planted.wrong_date_with_counts,
        planted.unlisted_split,
        planted.unlisted_bonus,
        planted.restated_count,
        planted.stated_currency,
        planted.close_spike,
    ],
)
def test_a_fault_that_is_adjusted_leaves_dd_near_that_of_the_sound_firm(plant):
    found, tables = review(planted.market(plant, SEEDS).tables)
    mended = tables["firms"]["firm_id"].isin(found.loc[found["action"] == "adjusted", "firm_id"])
    # The days of a spike keep their own scores, and daily counts run ahead of the statements'.
    off = np.quantile(np.abs(dd(tables) / sound_dd() - 1)[mended], 0.97, axis=1)
    assert len(off) > 40 and np.median(off) < 0.01 and np.quantile(off, 0.95) < 0.05


@pytest.mark.parametrize("plant", [planted.sound, planted.listed_split, planted.payout])
def test_sound_firms_and_rightly_listed_actions_have_no_finding(plant):
    found, _ = review(planted.market(plant, SEEDS).tables)
    assert found.empty


def test_a_real_crash_is_in_the_score_of_its_own_day_and_is_never_adjusted_away():
    market = planted.market(planted.crash, SEEDS)
    found, tables = review(market.tables)
    assert set(found["action"]) == {"flagged"}
    scores = kmv_etl.history(**tables).set_index(["firm_id", "date"])
    for name, firm in market.firms.items():
        eve, day = (scores.loc[name, planted.DAYS[firm.at + n]] for n in (-1, 0))
        before, after = firm.prices["close"][firm.at - 1 : firm.at + 1]
        assert day["price_return"] == pytest.approx(np.log(after / before))
        assert day["dd"] < eve["dd"]
    assert f"{share(found['firm_id'])} of them are marked as suspect" in " ".join(MANUAL.split())


@pytest.mark.parametrize(("last", "check"), [(0, "figure_jump"), (0.7, "debt_above_total")])
def test_debts_are_judged_only_where_the_default_point_is_made_of_them(last, check):
    tables = planted.market(planted.sound, [0]).tables
    sheets = tables["statements"]
    debt = sheets["total_liabilities"] * np.where(sheets.index < 8, 0.3, last)
    tables["statements"] = sheets.assign(short_term_debt=debt, long_term_debt=debt)
    assert review(tables)[0].empty
    assert review(tables, default_point="debt")[0]["check_name"].tolist() == [check]


def test_a_close_in_pounds_for_a_firm_in_pence_is_in_doubt():
    tables = planted.market(planted.sound, [0]).tables
    tables["firms"]["currency"], tables["prices"]["currency"] = "GBp", "GBP"
    assert review(tables)[0]["check_name"].tolist() == ["price_unit_mismatch"]


def test_the_manual_gives_the_share_of_wrong_rates_that_is_caught():
    random, days, curves = np.random.default_rng(5), planted.DAYS[::5], []
    for seed in SEEDS:
        rate = random.uniform(0.005, 0.08) * np.exp(random.normal(0, 0.02, len(days)).cumsum())
        wrong = random.choice([0, 100, 0.01, 10, 0.1])
        rate[random.integers(5, 80) :][: random.choice([1, 3, 99])] *= wrong
        curves.append(pd.DataFrame({"currency": f"{seed}", "date": days, "rate": rate}))
    rates = pd.concat(curves, ignore_index=True).assign(tenor="1Y")
    held = (np.fmax(*rate_levels.out_of_line(rates, rates[:0])) > 0) | (rates["rate"] > 1)
    caught = [*rates["currency"][held], *rate_levels.jumps(rates[~held], Profile())["currency"]]
    fault = "An interest rate of 0.5% to 8% is 0, or off 10 or 100-fold"
    assert f"| {fault} | {share(caught)} | 0% |" in MANUAL
