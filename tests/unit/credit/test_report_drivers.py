"""The report splits many EDFs at once, into the drivers that `kmv explain` gives for each."""

import numpy as np
import pandas as pd
import pytest

from kmv_etl.credit.edf import drivers, model_file
from kmv_etl.credit.edf.ratios import ACCOUNTS_INPUTS, INPUTS, MARKET_INPUTS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.scores import EdfMethod
from kmv_etl.reporting.site import edf

SETUP = Setup(model=model_file.shipped(), floor=0.002, master_scale={"any": 1.0})


def _rows(random):
    rows = pd.DataFrame(random.normal(0.3, 0.5, (120, len(INPUTS))), columns=INPUTS)
    rows = rows.assign(dd=8 * rows["dd"]).mask(random.random(rows.shape) < 0.25)
    rows = rows.fillna({"leverage": 0.5}).assign(method=random.choice(3, 120, p=[0.4, 0.4, 0.2]))
    accounts = rows["method"] == EdfMethod.ACCOUNTS
    rows.loc[accounts, MARKET_INPUTS] = rows.loc[~accounts, ACCOUNTS_INPUTS] = np.nan
    return rows.assign(edf=SETUP.edf(rows))


def test_each_split_is_the_one_that_explain_gives():
    random = np.random.default_rng(3)
    before, rows = _rows(random), _rows(random)
    level, change = edf.level_drivers(rows, SETUP), edf.change_drivers(before, rows, SETUP)
    assert set(change["driver"]) == {*INPUTS, "method", "floor", "table"}
    for key, row in rows.iterrows():
        splits = [(change, drivers.of_change(before.loc[key], row, SETUP))]
        if row["method"] != EdfMethod.TABLE:
            splits.append((level, drivers.of_level(row, SETUP)))
        for found, expected in splits:
            assert found.loc[found["firm_key"] == key, "adds"].tolist() == pytest.approx(
                [driver.adds for driver in expected], abs=1e-7
            )
