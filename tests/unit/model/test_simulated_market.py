import datetime as dt

import numpy as np
import pandas as pd
import pytest

import kmv_etl
from kmv_etl.domain.datasets import DATASETS, ESSENTIAL
from kmv_etl.sources.simulated import write_market

END = dt.date(2024, 6, 30)


def market(folder, **options):
    write_market(folder, **{"firms": 60, "years": 5, "seed": 1, "end": END} | options)
    return {path.stem: pd.read_csv(path) for path in folder.iterdir()}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return market(tmp_path_factory.mktemp("market"), bad_rows=False)


def scored(files, **settings):
    scores = kmv_etl.history(*(files[name] for name in ESSENTIAL), **settings)
    truth = files["truth"].astype({"date": "datetime64[s]"})
    return scores.merge(truth, on=["firm_id", "date"], suffixes=("", "_true"), validate="1:1")


def test_the_same_seed_gives_the_same_files(tmp_path):
    def written(seed):
        market(tmp_path, firms=5, years=1, seed=seed)
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    assert written(1) == written(1) != written(2)


@pytest.mark.parametrize(("firms", "years"), [(1, 0.1), (260, 0.5)])
def test_any_size_comes_in_the_input_layout(tmp_path, firms, years):
    files = market(tmp_path, firms=firms, years=years, bad_rows=False)
    assert files["prices"].firm_id.nunique() == len(files["firms"]) == firms
    assert files["prices"].date.max() == "2024-06-28"
    assert (pd.to_datetime(files["prices"].date).dt.day_of_week < 5).all()
    for name in files.keys() - {"truth"}:
        dataset, rows = DATASETS[name], files[name]
        assert set(dataset.required) <= set(rows) <= set(dataset.names)
        assert rows[dataset.required].notna().all(axis=None)
        assert not rows.duplicated(list(dataset.key)).any()


def test_bad_rows_are_few_and_of_four_kinds(tmp_path, clean):
    def faults(files):
        prices, sheets = files["prices"], files["statements"]
        return [
            (prices.close <= 0).sum(),
            (~prices.firm_id.isin(files["firms"].firm_id)).sum(),
            prices.drop_duplicates().duplicated(["firm_id", "date"]).sum(),
            (sheets.current_liabilities > sheets.total_liabilities).sum(),
        ]

    assert faults(clean) == [0, 0, 0, 0]
    assert faults(market(tmp_path)) == [1, 1, 1, 1]


def test_a_firm_defaults_and_stops_trading_when_assets_fall_below_its_default_point(clean):
    scores = scored(clean)
    under = scores[scores.asset_value_true < scores.default_point]
    defaults = clean["defaults"].set_index("firm_id").date
    assert len(defaults) >= 2
    assert list(zip(under.firm_id, under.date.astype(str), strict=True)) == list(defaults.items())
    assert clean["prices"].groupby("firm_id").date.max()[defaults.index].equals(defaults)


def test_the_crisis_shows_and_a_handful_of_firms_end_in_breach(clean):
    scores, crisis = scored(clean), clean["crises"].iloc[0]
    median = scores.groupby("date").dd.median()
    assert median[: crisis.end].iloc[-1] < median[: crisis.start].iloc[-1] - 1
    assert 2 <= (scores.dd[scores.date == scores.date.max()] < 2).sum() <= 12


@pytest.mark.parametrize("method", ["iterated", "mle"])
def test_the_window_estimators_find_the_true_assets(clean, method):
    scores = scored(clean, method=method)
    calm = scores[scores.date.between("2020-07-01", clean["crises"].start[0])].dropna(subset="dd")
    error = np.log(calm.asset_vol / calm.asset_vol_true)
    assert abs(error.mean()) < 0.02
    assert error.std() < 0.06
    assert (calm.asset_value / calm.asset_value_true - 1).abs().quantile(0.99) < 0.005
    if method == "mle":
        assert 0.88 < (error.abs() < 1.96 * calm.asset_vol_se / calm.asset_vol).mean() < 0.99
