import datetime as dt

import pandas as pd
import pytest
from statsmodels.stats.weightstats import DescrStatsW

from kmv_etl.studies.event import event_study
from tests.unit.studies.markets import random_walks

EVENT = dt.date(2019, 8, 15)


def test_the_paired_test_agrees_with_statsmodels():
    walks = random_walks()
    wide = walks.pivot(index="firm_key", columns="date", values="dd")
    change = (wide["2019-09-30"] + wide["2019-12-31"] - wide["2019-03-31"] - wide["2019-06-30"]) / 2
    study = event_study(walks, EVENT, "quarter", periods=2)
    assert study.firms["dd_change"].tolist() == pytest.approx(change.tolist())
    every = study.sectors.set_index("sector").loc["All"]
    assert [every["t_statistic"], every["p_value"]] == pytest.approx(
        DescrStatsW(change).ttest_mean()[:2]
    )


def test_a_firm_that_left_just_before_the_event_has_no_after():
    walks = random_walks().query("firm_key > 0 or date < '2019-08-01'")
    firms = event_study(walks, EVENT, "quarter", periods=4).firms
    assert firms["firm_key"].tolist() == list(range(1, 12))


def test_the_index_is_read_on_or_before_each_period_end():
    dates = pd.to_datetime(["2019-06-28", "2019-07-01", "2019-09-30"])
    index = pd.DataFrame({"date": dates, "value": [100, 999, 80]})
    sectors = event_study(random_walks(), EVENT, "quarter", periods=1, index=index).sectors
    assert sectors.loc[0, ["index_before", "index_after"]].tolist() == [100, 80]
