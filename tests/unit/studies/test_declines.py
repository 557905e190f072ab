"""Whatever the portfolio, a study gives whole figures or a reason."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from kmv_etl.config.profile import Profile
from kmv_etl.config.studies import StudySettings
from kmv_etl.credit.edf.table import curve_from_table, edf_at
from kmv_etl.credit.scenarios import shocks
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies import alarms, backtest, distribution, sensitivity, size
from kmv_etl.studies.average import average_dd
from kmv_etl.studies.calibration import calibration
from kmv_etl.studies.cds import cds_correlation
from kmv_etl.studies.dependence import dependence
from kmv_etl.studies.event import event_study
from kmv_etl.studies.migration import migration
from kmv_etl.studies.ranking import ranking
from kmv_etl.studies.shared.size_groups import size_members
from kmv_etl.studies.stress.crises import crisis_shocks
from kmv_etl.studies.years import yearly_distribution
from tests.unit.studies.markets import NO_DEFAULTS, panel, random_walks

pytestmark = pytest.mark.filterwarnings("error")

START, END = dt.date(2018, 7, 1), dt.date(2024, 12, 31)
CURVE = curve_from_table(pd.DataFrame({"dd": [0, 6], "edf": [0.1, 0.001]}), 0.0003)
SCALE = StudySettings().master_scale
WALKS = random_walks(months=72).assign(
    rate=0.02,
    growth=0.02,
    asset_vol=0.1,
    threshold=2.0,
    long_term_share=0.5,
    spread_bp=lambda rows: rows["equity_vol"],
)
DEFAULTS = panel((0, "2018-11-10"), (1, "2021-09-10"), columns=("firm_key", "date"))


def today(rows):
    return rows.drop_duplicates("firm_key", keep="last")


STUDIES = {
    "ranking": lambda rows, _: ranking(today(rows)),
    "histogram": lambda rows, _: distribution.histogram(today(rows)),
    "years": lambda rows, _: yearly_distribution(rows, 12),
    "average": lambda rows, _: average_dd(rows),
    "event": lambda rows, _: event_study(rows, START, "quarter", 4).sectors.query("note == ''"),
    "sensitivity": lambda rows, _: sensitivity.sensitivity(
        sensitivity.firm_sensitivity(today(rows), Profile())
    ),
    "size": lambda rows, _: size.size_groups(rows, size_members(rows, 20)),
    "copula": lambda rows, _: (
        dependence(rows.assign(group=rows["sector"]), "odd", "even", "changes").path
    ),
    "migration": lambda rows, failed: migration(
        rows.assign(edf=edf_at(CURVE, rows["dd"])), failed, SCALE, 12
    ),
    "auc": lambda rows, failed: backtest.discrimination(rows, failed, END),
    "calibration": lambda rows, failed: calibration(rows, failed, END),
    "cds": lambda rows, _: cds_correlation(rows),
    "leads": lambda rows, failed: alarms.lead_times(
        alarms.alarm_record(rows, failed, END, (99,), 0.25)
    ),
    "alarms": lambda rows, failed: alarms.alarm_summary(
        alarms.alarm_record(rows, failed, END, (3, 2, 1), 0.25)
    ).drop(columns="median_lead_days"),
    "stress": lambda rows, _: shocks.replay_crisis(
        today(rows), crisis_shocks(rows, START, END), Profile()
    ),
}

#: A portfolio, and the studies that it cannot support.
CASES = {
    "ample": (WALKS, DEFAULTS, ""),
    "empty": (WALKS.iloc[:0], DEFAULTS, " ".join(STUDIES)),
    "unscored": (WALKS.assign(dd=np.nan), DEFAULTS, " ".join(STUDIES)),
    "one firm": (
        WALKS.query("firm_key == 0"),
        DEFAULTS,
        "histogram years size copula migration auc calibration cds alarms stress",
    ),
    "one year": (
        WALKS.query("date < '2019'"),
        DEFAULTS,
        "years copula migration auc calibration alarms",
    ),
    "one day": (
        WALKS.query("date < '2018-02'"),
        DEFAULTS,
        "years event size copula migration auc calibration alarms stress",
    ),
    "no defaults": (WALKS, NO_DEFAULTS, "auc calibration leads"),
    "equal figures": (WALKS.assign(dd=3.3), DEFAULTS, "histogram years copula"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_study_gives_whole_figures_or_a_reason(case):
    rows, defaults, expected = CASES[case]
    declined = []
    for name, study in STUDIES.items():
        try:
            table = study(rows, defaults)
        except DeclinedError:
            declined.append(name)
        else:
            assert table.notna().all(axis=None), name
            assert np.isfinite(table.select_dtypes("number").to_numpy("float64")).all(), name
    assert declined == expected.split()
