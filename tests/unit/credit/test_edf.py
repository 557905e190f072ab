"""`kmv_etl.edf`: what must hold for any firm, and the model's file."""

import numpy as np
import pandas as pd
import pytest

import kmv_etl
from kmv_etl.credit import grades
from kmv_etl.credit.edf import drivers, model_file, rows
from kmv_etl.credit.edf.methods import INPUTS, TABLE
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.errors import InputError

SHAPES = {
    "accounts": [],
    "dd": ["dd", "market_cap"],
    "edf_dd": ["edf_dd", "dd", "market_cap"],
    "no_dd": ["market_cap"],
}


def firms(shape, size=2000, seed=1):
    """Random firms, some of whose optional amounts are missing."""
    random = np.random.default_rng(seed)
    assets = 10 ** random.uniform(5, 11, size)
    debt = assets * random.uniform(0.02, 1.5, size)
    current = assets * random.uniform(0, 1, size)
    found = pd.DataFrame(
        {
            "total_assets": assets,
            "total_liabilities": debt,
            "current_liabilities": debt * random.uniform(0, 0.9, size),
            "current_assets": current,
            "inventory": current * random.uniform(0, 0.8, size),
            "net_income": assets * random.normal(0, 0.2, size),
        }
    )
    optional = found.columns[2:]
    found[optional] = found[optional].mask(random.random((size, 4)) < 0.2)
    market = {
        "dd": random.uniform(-3, 12, size),
        "market_cap": assets * random.lognormal(size=size),
        "edf_dd": random.uniform(-3, 12, size),
    }
    return found.assign(**{name: market[name] for name in SHAPES[shape]})


def edf(frame, horizon=1):
    return kmv_etl.edf(frame, horizon)["edf"]


@pytest.mark.parametrize(
    ("shape", "column", "worse"),
    [
        *[(name, name, lambda dd: dd - 0.3) for name in ("dd", "edf_dd")],
        *[(shape, "net_income", lambda x: x - 0.3 * x.abs()) for shape in SHAPES],
        ("accounts", "total_liabilities", lambda x: x * 1.1),
        ("accounts", "current_liabilities", lambda x: x * 1.1),
        ("accounts", "current_assets", lambda x: x * 0.9),
        ("accounts", "inventory", lambda x: x * 1.1),
    ],
)
def test_a_worse_input_never_lowers_an_edf(shape, column, worse):
    frame = firms(shape)
    for horizon in (1, 5):
        rise = edf(frame.assign(**{column: worse(frame[column])}), horizon) - edf(frame, horizon)
        assert rise.min() >= -1e-15 and (rise > 0).mean() > 0.1


@pytest.mark.parametrize("shape", SHAPES)
def test_an_edf_never_falls_with_the_horizon(shape):
    years = np.array([edf(firms(shape), horizon) for horizon in range(1, 6)])
    assert (np.diff(years, axis=0) >= 0).all() and (years[4] > years[0]).all() and years.max() < 1


@pytest.mark.parametrize("shape", ["accounts", "dd"])
def test_the_unit_of_money_does_not_matter(shape):
    frame = firms(shape)
    money = frame.columns.difference(["dd"])
    for unit in (1e-6, 150):
        assert np.allclose(edf(frame.assign(**frame[money] * unit)), edf(frame), rtol=1e-9, atol=0)


def test_any_input_gives_a_figure_or_a_status():
    odd = [np.nan, 0.0, -0.0, -5.0, 5e-324, 1e-300, 1.0, 1e9, 1e308, -1e308, np.inf, -np.inf]
    cells = np.random.default_rng(2).choice(odd, (30_000, len(rows.COLUMNS)))
    frame = pd.DataFrame(cells, columns=rows.COLUMNS)
    found = kmv_etl.edf(
        frame.assign(**{n: frame[n][frame.index % 3 == 0] for n in ("dd", "edf_dd")}), 3
    )
    none = found["edf_method"] == "no_method"
    assert set(found["edf_method"]) == {"market", "accounts", "no_method"}
    assert found["edf"].isna().equals(none) and found["grade"].isna().equals(none)
    assert found.loc[~none, "edf"].between(0.0003, 1).all()


def test_it_keeps_the_index_ignores_other_columns_and_declines_a_banks_accounts():
    given = {
        "total_assets": 100,
        "total_liabilities": "92",
        "is_financial": [True, False],
        "x": "y",
    }
    found = kmv_etl.edf(pd.DataFrame(given, ["bank", "bank"]))
    assert list(found) == ["edf", "grade", "edf_method"] and list(found.index) == ["bank", "bank"]
    assert found["edf_method"].tolist() == ["no_method", "accounts"]
    assert kmv_etl.edf(pd.DataFrame({"dd": []})).empty
    with pytest.raises(ValueError, match="row 0: dd 'low' is not a number"):
        kmv_etl.edf(pd.DataFrame({"dd": ["low"]}))
    with pytest.raises(ValueError, match="horizon"):
        kmv_etl.edf(pd.DataFrame({"dd": [1]}), 6)


@pytest.mark.parametrize(
    ("sector", "flag", "method"),
    [
        *[
            (name, None, "bank")
            for name in ("Banks", "REGIONAL BANKING", "Credit Unions", "Banken", "银行")
        ],
        ("Banks", True, "bank"),
        ("Banks", False, "accounts"),
        *[
            (name, None, "no_method")
            for name in ("Life Insurance", "Banks & Insurers", "Bancassurance")
        ],
        *[(name, True, "no_method") for name in ("Non-bank lenders", "Financials ex-banks", None)],
        *[
            (name, None, "accounts")
            for name in ("Food banks", "Banking software", "Riverbanks", "Oil")
        ],
    ],
)
def test_the_sector_and_the_flag_choose_the_method_of_a_firm_with_no_shares(sector, flag, method):
    given = {
        "total_assets": 100,
        "total_liabilities": 92,
        "sector": [sector],
        "is_financial": [flag],
    }
    assert kmv_etl.edf(pd.DataFrame(given))["edf_method"].item() == method


def test_a_bank_is_riskier_with_less_capital_or_a_loss():
    given = {"total_liabilities": [90, 96, 96, 100], "net_income": [1, 1, -1, -1]}
    found = edf(pd.DataFrame(given).assign(total_assets=100, sector="Banks"))
    assert found.is_monotonic_increasing and found[0] < 0.001 < 0.01 < found[1] and found[3] > 0.4


def test_a_listed_financial_firm_has_a_level_of_its_own_and_edf_dd_comes_before_dd():
    given = {
        "edf_dd": -1.0,
        "dd": 5.0,
        "sector": ["Oil", "Insurance", "Oil"],
        "is_financial": [None, None, True],
    }
    found = kmv_etl.edf(pd.DataFrame(given))
    assert set(found["edf_method"]) == {"market"}
    assert found["edf"][0] > 0.7 > found["edf"][1] == found["edf"][2] > 0.2


def test_a_missing_ratio_is_no_good_news():
    sound = firms("accounts").dropna().query("net_income > 0.05 * total_assets")
    assert (edf(sound.drop(columns="net_income")) > edf(sound)).mean() > 0.95
    unreported = sound.assign(current_assets=0, current_liabilities=0, inventory=0)
    assert edf(unreported).equals(edf(sound.drop(columns=["current_liabilities"])))


SETUP = Setup(model=model_file.shipped(), floor=0.002, master_scale={"A": 0.01, "B": 1})


def stored(seed):
    found = rows.inputs_of(firms("edf_dd", 120, seed))
    found["edf_dd"] = found["edf_dd"].where(found.index % 2 == 0)
    found["method"] = np.random.default_rng(seed).choice([0, 1, TABLE], 120, p=[0.4, 0.4, 0.2])
    return found.assign(edf=np.nan_to_num(SETUP.edf(found), nan=seed / 100))


def test_drivers_sum_to_an_edf_and_to_its_change():
    before, now = stored(1), stored(2)
    level, change = drivers.of_level(now, SETUP), drivers.of_change(before, now, SETUP)
    assert set(change["driver"]) == {*INPUTS, "method", "floor", "table"}
    for parts, whole in ((level, now["edf"]), (change, now["edf"] - before["edf"])):
        assert parts.groupby("firm_key")["adds"].sum().tolist() == pytest.approx(
            whole.tolist(), abs=1e-11
        )


def test_only_the_input_that_moved_drives_a_change():
    then, now = (stored(1).query("method == 0").assign(edf_dd=dd) for dd in (1.5, 1))
    parts = drivers.of_change(*(one.assign(edf=SETUP.edf(one)) for one in (then, now)), SETUP)
    assert set(parts.query("adds != 0")["driver"]) == {"edf_dd"}


def test_a_rating_stands_for_an_edf_of_its_own_grade():
    scale = {"C": 1.0, "A": 0.001, "B": 0.01}
    assert list(grades.grade(np.array(grades.typical_edfs(scale)), scale)) == ["A", "B", "C"]


def test_a_model_file_is_read_back_and_an_edited_one_is_refused():
    model = model_file.shipped()
    text, curve = model_file.as_text(model), model.methods["market"].formulas[0].curves["edf_dd"]
    assert model_file.parse(text, "m.toml") == model
    for old, new, words in [
        (f"[{curve.adds[0]},", "[9,", "have been edited"),
        (f"[{curve.adds[0]},", "[-9,", "makes a worse firm safer"),
        ("[market]", "[market", "m.toml is not an EDF model"),
        ("later_years", "later", "market.later"),
    ]:
        with pytest.raises(InputError, match=words):
            model_file.parse(text.replace(old, new, 1), "m.toml")
