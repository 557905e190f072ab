"""Random wrong loads, once taken back, leave no trace in what is published."""

import numpy as np
import pandas as pd
import pytest

from tests.bank import assert_same_views
from tests.market import DAYS, EVE, known_by, market

_CRISIS = "name,start,end\nSimulated slump,2019-06-03,2019-07-31\n"


def wrong_tables(random):
    """A wrong table of each data set that can move a published figure."""
    true = known_by(market(), EVE)

    def some(name, rows=1):
        return true[name].sample(rows, random_state=random).copy()

    whole = some("firms")
    firm = whole[["firm_id"]]
    day, later = np.sort(random.choice(DAYS[260:-12], 2, replace=False))
    prices, statements = some("prices", 4), some("statements", 2)
    debts = ["firm_id", "period_end", "published_on", "total_liabilities"]
    return [
        {"prices": prices.assign(close=prices["close"] * random.uniform(0.2, 3, 4))},
        {"prices": firm.assign(date="2019-09-14", close=random.uniform(5, 90))},
        {"statements": statements[debts].assign(total_liabilities=random.uniform(5e9, 1e10, 2))},
        {"statements": statements.assign(published_on=EVE, shares_outstanding=3e7)},
        {"rates": some("rates", 30).assign(rate=0.08)},
        {"splits": firm.assign(date=day, ratio=random.choice([0.5, 3]))},
        {"defaults": firm.assign(date=day, kind="bankruptcy")},
        {"defaults": firm.assign(date=day, kind="missed payment", cured_on=later)},
        {"firms": whole.assign(threshold=random.choice([-5, 12]))},
        {"firms": whole.assign(sector="Wrong", currency="EUR")},
        {"firms": whole.assign(tracked=False)},
        {"crises": pd.DataFrame({"name": ["Simulated slump"], "start": day, "end": later})},
    ]


@pytest.fixture(scope="module")
def start(new_bank):
    bank = new_bank()
    bank.run(**known_by(market(), EVE), crises=_CRISIS)
    return bank


def nights():
    return {name: market()[name].query(f"date > '{EVE}'") for name in ("prices", "rates")}


@pytest.fixture(scope="module")
def clean(new_bank, start):
    bank = new_bank(like=start)
    bank.run(**nights())
    return bank


@pytest.mark.parametrize("seed", range(2))
def test_the_warehouse_equals_one_that_never_saw_them(seed, start, clean, new_bank):
    random = np.random.default_rng(seed)
    bank = new_bank(like=start)
    tables = wrong_tables(random)
    # Three seeds in a row share out every kind.
    picked = np.random.default_rng(seed // 3).permutation(len(tables))[seed % 3 :: 3]
    loads = []
    for number, pick in enumerate(picked):
        bank.run(**tables[pick])
        loads.append(bank.value("SELECT max(load_id) FROM bi.loads WHERE origin = 'files'"))
        if number == 1:
            bank.run(**nights())
    for load in random.permutation(loads):
        bank.kmv("retract", "--load", load, "--reason", "Wrong")

    assert_same_views(bank, clean)
    for run_id in bank.query("SELECT run_id FROM bi.runs WHERE status = 'published'")["run_id"]:
        assert ", 0 differ" in bank.kmv("verify", run_id).out
