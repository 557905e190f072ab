import pandas as pd
import pydantic
import pytest

from kmv_etl.config.studies import StudySettings
from kmv_etl.credit.edf.table import curve_from_table, edf_at
from kmv_etl.credit.grades import grade, rank
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies import grades
from kmv_etl.studies.migration import migration
from tests.unit.studies.markets import panel

CURVE = curve_from_table(pd.DataFrame({"dd": [0, 2, 4], "edf": [0.1, 0.01, 0.001]}), 0.0003)
SCALE = {"C": 1.0, "A": 0.001, "B": 0.01}


def test_a_grade_takes_the_edf_at_its_limit():
    assert "".join(grade(edf_at(CURVE, [9, 4, 3.9, 2, 1.9]), SCALE)) == "AABBC"


def test_migration_accounts_for_defaults_and_leavers_and_skips_an_unfinished_year():
    ends = panel(
        *[(key, "2020-12-31", 5) for key in (1, 2, 3, 4)],
        *[(1, "2021-12-30", 5), (2, "2021-12-31", 1), (3, "2021-12-31", 0), (4, "2021-05-31", 5)],
        (1, "2022-03-31", 1),
    )
    defaults = panel((3, "2021-08-01"), columns=("firm_key", "date"))
    table = migration(ends.assign(edf=edf_at(CURVE, ends["dd"])), defaults, SCALE, month=12)
    assert set(table["from_grade"]) == {"A"}
    shares = table.set_index("to_grade")["share"].to_dict()
    assert shares == {"A": 0.25, "B": 0, "C": 0.25, "defaulted": 0.25, "not scored": 0.25}


def test_disagreements_list_gaps_both_ways_and_ratings_off_the_scale():
    firms = pd.DataFrame({"dd": [9, 9, 0, 3, 0], "internal_rating": ["C", "Z", "A", "A", None]})
    graded = firms.assign(edf=(edf := edf_at(CURVE, firms["dd"])), grade_rank=rank(edf, SCALE))
    assert grades.disagreements(graded, SCALE, gap=2)["finding"].tolist() == [
        *("market is worse", "market is better", "rating is not on the scale")
    ]
    with pytest.raises(DeclinedError, match="master_scale"):
        grades.disagreements(graded, StudySettings().master_scale, gap=2)


@pytest.mark.parametrize(
    "settings",
    [
        {"master_scale": {"A": 0.01, "B": 0.5}},
        {"master_scale": {"A": 0.01, "B": 0.01, "C": 1}},
        {"master_scale": {"A": 0.01, "defaulted": 1}},
        {"edf_flor": 0.01},
        {"lgd": 45},
    ],
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(pydantic.ValidationError):
        StudySettings(**settings)
