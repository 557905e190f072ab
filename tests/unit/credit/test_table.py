"""The bank's own table from DD to EDF."""

import numpy as np
import pandas as pd
import pytest

from kmv_etl.credit.edf.table import curve_from_table, curve_version, edf_at
from kmv_etl.domain.errors import InputError

FLOOR = 0.0003


def test_a_version_follows_the_tables_values():
    table = pd.DataFrame({"dd": [6, 0, 2], "edf": [0, 0.1, 0.001]})
    given = [(table, FLOOR), (table[::-1], FLOOR), (table, 0.0005)]
    first, same, other = (curve_version(curve_from_table(*one)) for one in given)
    assert first == same != other


def test_a_banks_table_is_floored_interpolated_in_logs_and_flat_beyond_its_ends():
    curve = curve_from_table(pd.DataFrame({"dd": [6, 0, 2], "edf": [0, 0.1, 0.001]}), FLOOR)
    found = edf_at(curve, np.array([-5, 1, 2, 50, np.nan]))
    np.testing.assert_allclose(found, [0.1, 0.01, 0.001, FLOOR, np.nan])


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({"dd": [], "edf": []}, "no rows"),
        ({"dd": [0, 1], "edf": [0.2, None]}, "Row 1 .* empty"),
        ({"dd": [0, 1], "edf": [20, 0.5]}, "Row 0 .* from 0 to 1"),
        ({"dd": [0, 1], "edf": [0.1, 0.2]}, "Row 1 .* higher than"),
        ({"dd": [1, 1], "edf": [0.2, 0.1]}, "twice"),
        ({"dd": [0, 1], "edf": [0.2, 0.1], "horizon": 12}, "horizon must"),
        ({"dd": [0, 1, 0, 2], "edf": [0.2, 0.1, 0.3, 0.01], "horizon": [1, 1, 2, 2]}, "cumulative"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row_and_cause(table, reason):
    with pytest.raises(InputError, match=reason):
        curve_from_table(pd.DataFrame(table), FLOOR)
