import numpy as np
import pytest

from kmv_etl.studies import size
from kmv_etl.studies.shared.size_groups import size_members
from tests.unit.studies.markets import random_walks


def test_a_firm_changes_size_group_only_after_its_size_is_known():
    walks = random_walks()
    walks.loc[(walks["firm_key"] == 0) & (walks["date"] >= "2019-03-31"), "total_assets"] = 1e6
    members = size_members(walks, 20)
    first = members[members["firm_key"] == 0].groupby("group")["month"].min()
    assert first.astype(str).to_dict() == {"smallest": "2018-02-28", "largest": "2019-04-30"}
    row = (
        size.size_groups(walks, members)
        .set_index(["date", "group"])
        .loc[("2018-02-28", "smallest")]
    )
    assert row[["firms", "liability_ratio"]].tolist() == pytest.approx(
        [4, np.mean(1 / np.arange(2, 6))]
    )
