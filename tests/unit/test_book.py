"""On seeded random books, the parts always sum and the book always reconciles."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from kmv_etl.book.pack import contents, page
from kmv_etl.credit.edf import model_file
from kmv_etl.credit.loss import change as loss_change
from kmv_etl.credit.loss import lifetime
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.domain.frames import POSITION

CLOSE = Close(
    *(1, dt.date(2024, 1, 31), 1, False, dt.datetime(2024, 2, 5, tzinfo=dt.UTC), "Ann", "Due"),
    *(1, None, "USD", 0.45, 3.0, "{}", "default", 1, "v", ["A", "B"]),
    *(1, dt.datetime(2024, 2, 1, tzinfo=dt.UTC), None, None),
)


def random_book(random, size):
    def one_of(*values):
        return pd.Series(random.choice(np.array(values, object), size))

    ids = pd.Series(random.permutation(2 * size)[:size])
    rows = pd.DataFrame(
        {
            "counterparty_id": ("C" + (ids // 2).astype(str)).where(ids % 3 > 0),
            "firm_id": "F" + (ids // 2 + (ids % 3 > 0) * random.integers(0, 2, size)).astype(str),
            "facility_id": ("L" + ids.astype(str)).where(ids % 2 > 0),
            "coverage": one_of("scored", "scored", "defaulted", "unscored"),
            "currency": one_of("USD", "USD", "JPY", "CHF").astype(str),
            "amount": 10 ** random.uniform(-2, 10, size) * (random.random(size) > 0.1),
            "lgd": random.random(size).round(1),
            "sector": one_of("Food", "Ships", "Total"),
            "country": one_of("US", None).astype("str"),
            "significant_increase": one_of(True, False, None).astype("boolean"),
        }
    )
    rates = {"USD": 1, "JPY": random.uniform(0.005, 0.01), "CHF": random.choice([np.nan, 1.1])}
    rows["fx_rate"] = rows["currency"].map(rates)
    rows["exposure"] = (rows["amount"] * rows["fx_rate"]).mask(rows["amount"] == 0, 0)
    edf = rows["coverage"].map({"scored": 0.1, "defaulted": 1})
    rows["edf"] = edf.where(edf == 1, edf * random.random(size))
    rows["model_edf"] = rows["edf"].mask(
        edf < 1, rows["edf"] * one_of(1, 1, 0.5, np.nan).astype(float)
    )
    rows["grade"] = one_of("A", "B").where(edf < 1, rows["coverage"].where(edf == 1)).astype("str")
    rows["ead"], rows["loss_edf"], rows["undrawn_amount"] = rows["exposure"], rows["edf"], 0.0
    rows["undrawn"] = rows["exposure"] * 0
    rows["expected_loss"] = rows["exposure"] * rows["edf"] * rows["lgd"]
    rows["edf_stale"] = rows["lgd_assumed"] = (edf < 1) & (random.random(size) < 0.2)
    rows["name"] = rows["group_id"] = rows["group_name"] = rows["firm_id"]
    return rows.reindex(columns=[*POSITION, "significant_increase"]).astype({"status": "str"})


@pytest.mark.parametrize("seed", range(25))
def test_the_parts_sum_to_the_change_and_every_table_to_the_book(seed):
    random = np.random.default_rng(seed)
    then, now = (random_book(random, int(random.integers(1, 60))) for _ in range(2))
    restated = pd.Series(random.random(60), [f"F{n}" for n in range(60)]) if seed % 2 else None
    parts = loss_change.split(then, now, restated)
    change = now["expected_loss"].sum() - then["expected_loss"].sum()
    assert parts.sum() == pytest.approx(change, abs=1e-4)
    assert not loss_change.split(now, now, None).any()

    stress = pd.DataFrame({"scenario": [], "stressed_exposure": [], "expected_loss_stressed": []})
    alerts = pd.DataFrame(columns=["firm_id", "status", "severity", "since", "other_alerts"])
    changes = parts.rename_axis("part").reset_index(name="amount")
    limits = pd.DataFrame(columns=["scope", "name", "label", "amount", "exposure", "breached"])
    overrides = pd.DataFrame(columns=["firm_id", "until", "reason", "proposed_by", "approved_by"])
    doubts = pd.DataFrame(columns=["held", "dataset", "check_name", "findings", "example"])
    frozen = Frozen(now, changes, stress, alerts, limits, overrides, doubts, *[stress] * 3)
    pack = contents.make(CLOSE, frozen, (CLOSE, then), None, {CLOSE.month_end: CLOSE}, False)
    summed = [table.rows for table in pack.tables if table.totalled and len(table.rows)]
    for rows in summed:
        for name in {"exposure", "expected_loss", "amount"} & set(rows):
            cents = (rows[name].fillna(0) * 100).round().astype(int)
            assert cents[:-1].sum() == cents.iloc[-1]
            whole = now["exposure" if name == "exposure" else "expected_loss"].sum()
            assert rows[name].iloc[-1] == pytest.approx(whole, abs=0.0051)
    assert summed and "nan" not in page.render(pack).partition("</style>")[2]


def test_a_lifetime_pd_meets_each_horizon_and_goes_on_at_the_last_rate():
    within = np.array([[0.1, 0.2, 0.25, 0.28, 0.3]] * 4 + [[0.1, np.nan, 0.4, np.nan, np.nan]] * 2)
    found = lifetime.until(within, np.array([0.5, 3, 5, 7, 2, 5]))
    by_hand = [
        1 - 0.9**0.5,
        0.25,
        0.3,
        1 - 0.7 * (0.7 / 0.72) ** 2,
        1 - 0.54**0.5,
        1 - 0.6 * 0.6 / 0.9,
    ]
    assert found == pytest.approx(by_hand)


def test_a_worse_edf_never_lowers_a_lifetime_pd_and_the_models_own_changes_none():
    model, edf = model_file.shipped().methods["market"], np.array([0.001, 0.009, 0.01, 0.011, 0.5])
    by_model = np.column_stack([model.within(logit(edf), years) for years in range(1, 6)])
    for own in ([0.01, 0.05, 0.1, 0.15, 0.2], [0.01, 0.011, 0.012, 0.013, 0.014], [np.nan] * 5):
        found = lifetime.at_edf(np.tile(own, (len(edf), 1)), edf, by_model)
        assert (np.diff(found, axis=0) >= 0).all() and (np.diff(found, axis=1) > 0).all()
        assert found[2] == pytest.approx(by_model[2] if np.isnan(own[0]) else own)


def test_a_score_that_a_new_model_gives_or_takes_away_is_the_models_part():
    now = random_book(np.random.default_rng(0), 40).query("coverage == 'scored' and amount > 0")
    now = now.drop_duplicates("firm_id").assign(edf=now["model_edf"])
    then = now.assign(coverage="unscored", edf=np.nan, model_edf=np.nan)
    gained = loss_change.split(then, now, now.set_index("firm_id")["model_edf"])
    lost = loss_change.split(now, then, then.set_index("firm_id")["model_edf"])
    assert gained["model"] == pytest.approx(-lost["model"]) and gained["model"] > 0
    assert gained["coverage"] == lost["coverage"] == 0
