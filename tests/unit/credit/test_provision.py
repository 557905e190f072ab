import numpy as np
import pandas as pd
import pytest
from pytest import approx

from kmv_etl.config.close import CloseSettings
from kmv_etl.credit.loss import lifetime, provision

TERMS, YEARS = CloseSettings(), np.arange(1, 6)


def flat(*edfs):
    return 1 - (1 - np.array(edfs, float)[:, None]) ** YEARS


def staged(now, then, years=3.0, late=np.nan):
    years = np.full(len(now), years)
    risen = pd.Series(
        provision.has_risen(now, then, np.ones(len(now)), years, TERMS), dtype="boolean"
    )
    rows = pd.DataFrame({"edf": now[:, 0], "days_past_due": late, "edf_method": "market"})
    rows["coverage"] = np.where(now[:, 0] == 1, "defaulted", "scored")
    return provision.stages(rows, risen.mask(np.isnan(then[:, 0])), TERMS)


@pytest.mark.parametrize(
    ("then", "now", "late", "stage", "reason"),
    [
        (0.0003, 0.0009, 0, 1, "low_risk"),
        (0.34, 0.99, 0, 2, "significant_increase"),
        (0.34, 0.45, 0, 2, "significant_increase"),
        (0.01, 0.031, 0, 2, "significant_increase"),
        (0.01, 0.02, 30, 1, "no_significant_increase"),
        (0.0003, 0.0003, 31, 2, "past_due_30"),
        (np.nan, 0.01, 0, 2, "no_origination_pd"),
        (np.nan, 0.001, 0, 1, "low_risk"),
        (0.01, 1, 0, 3, "defaulted"),
    ],
)
def test_each_position_says_why_it_is_in_its_stage(then, now, late, stage, reason):
    assert staged(flat(now), flat(then), late=late).iloc[0].tolist() == [stage, reason]


def test_a_rise_that_was_expected_at_origination_is_none():
    then = np.array([[0.002, 0.012, 0.022, 0.032, 0.042]])
    assert staged(flat(0.01), then)["stage"].item() == 1


def test_a_weak_firm_that_has_only_failed_to_mend_has_not_worsened():
    mending = np.array([[0.36, 0.42, 0.45, 0.47, 0.48]])
    assert [staged(mending * by, mending)["stage"].item() for by in (1, 1.01, 1.5)] == [1, 1, 2]


def test_each_years_loss_is_discounted_from_its_middle():
    found = provision.credit_loss(np.array([1e6]), flat(0.1), np.array([2.5]), np.array([0.05]))
    by_hand = 0.1 / 1.05**0.5 + 0.09 / 1.05**1.5 + 0.81 * (1 - 0.9**0.5) / 1.05**2.25
    assert found[0] == approx(1e6 * by_hand, abs=0.001)


@pytest.mark.parametrize("seed", range(5))
def test_a_worse_edf_never_lowers_a_provision(seed):
    random = np.random.default_rng(seed)
    edfs = np.sort([*10 ** random.uniform(-3.5, -0.01, 300), 1])
    now, years = flat(*edfs), random.uniform(0.2, 12)
    stage = staged(now, flat(*[10 ** random.uniform(-3, -1)] * len(edfs)), years)["stage"]
    span, rate = (
        np.where(stage == 1, min(years, 1), years),
        np.full(len(edfs), random.uniform(0, 0.2)),
    )
    assert (np.diff(provision.credit_loss(np.ones(len(edfs)), now, span, rate)) >= -1e-12).all()
    assert (lifetime.after_shock(now, np.sqrt(edfs)) >= now - 1e-12).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_roll_forward_sums_in_every_stage(seed):
    random = np.random.default_rng(seed)

    def book():
        amount, rate = (
            random.choice([0, 1, 5, 9], 60),
            random.choice([1, 1.2, np.nan], 60, p=[0.6, 0.3, 0.1]),
        )
        stage = random.choice([1, 2, 3, np.nan], 60)
        rows = pd.DataFrame(
            {"firm_id": np.arange(60).astype(str), "amount": amount, "stage": stage}
        )
        rows = rows.assign(
            counterparty_id=None,
            facility_id=None,
            undrawn_amount=0,
            fx_rate=rate,
            ead=amount * rate,
        )
        return rows.assign(
            currency=random.choice(["USD", "EUR"], 60), ecl=rows["ead"] * stage * random.random(60)
        )

    before, after = book(), book()
    steps = provision.roll_forward(before, after).pivot(
        index="part", columns="stage", values="amount"
    )
    for part, rows in (("opening", before), ("closing", after)):
        assert list(steps.loc[part]) == approx(list(rows.groupby("stage")["ecl"].sum()))
    assert list(steps.drop("closing").sum()) == approx(list(steps.loc["closing"]))
    assert steps.loc["transfers"].sum() == approx(0)


def test_a_rate_that_lapses_or_returns_is_fx_and_a_lost_score_is_coverage():
    loan = {"counterparty_id": None, "firm_id": "A", "facility_id": None, "currency": "EUR"}
    whole = pd.DataFrame([loan]).assign(
        amount=9, undrawn_amount=0, fx_rate=1.0, ead=9.0, stage=1, ecl=2.0
    )
    no_rate = whole.assign(fx_rate=np.nan, ead=np.nan, ecl=np.nan)
    for other, part in ((no_rate, "fx"), (whole.assign(stage=np.nan, ecl=np.nan), "coverage")):
        for books, amount in (((whole, other), -2), ((other, whole), 2)):
            steps = provision.roll_forward(*books).groupby("part")["amount"].sum()
            assert steps.drop(["opening", "closing"]).loc[lambda s: s != 0].to_dict() == {
                part: amount
            }
