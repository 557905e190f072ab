import numpy as np
import pandas as pd

from kmv_etl.studies import alarms, replay
from tests.unit.studies.markets import DEFAULTS, END, NO_DEFAULTS, panel, random_walks


def test_an_alarm_is_one_spell_and_is_false_only_once_a_year_has_told():
    history = panel(
        *[(1, "2015-01-01", 1.9), (1, "2015-02-01", 2.1), (1, "2015-03-01", np.nan)],
        *[(1, "2015-04-01", 1.9), (1, "2015-05-01", 2.3), (1, "2020-06-01", 1.9)],
        *[(2, "2015-01-01", 1.0), (2, "2015-06-01", 5), (2, "2020-04-30", 1), (2, "2020-06-01", 0)],
        (0, "2019-01-01", 5),
    )
    record = alarms.alarm_record(history, DEFAULTS[DEFAULTS["firm_key"] != 1], END, (2,), 0.25)
    assert record[["alarms", "false_alarms"]].to_numpy().tolist() == [[0, 0], [2, 1], [2, 1]]
    assert alarms.lead_times(record)["lead_days"].fillna(-1).tolist() == [-1, 10]
    assert alarms.alarm_summary(record).loc[0, ["defaults", "caught"]].tolist() == [2, 1]


def test_shards_give_the_same_alarm_record_as_the_whole():
    walks = random_walks()
    shards = [walks.iloc[:0], walks[walks["firm_key"] < 5], walks[walks["firm_key"] >= 5]]
    parts = pd.concat(alarms.alarm_record(shard, DEFAULTS, END, (3.5,), 0.25) for shard in shards)
    whole = alarms.alarm_record(walks, DEFAULTS, END, (3.5,), 0.25)
    pd.testing.assert_frame_equal(parts.reset_index(drop=True), whole)
    assert alarms.alarm_record(walks, NO_DEFAULTS, END, (3.5,), 0.25)["alarm_date"].isna().all()


def test_neither_a_long_past_alert_nor_a_lost_score_catches_a_default():
    raised = pd.DataFrame(
        [
            (1, "threshold", "2015-01-01", "warning", "ok", 1.5),
            (1, "threshold", "2015-06-01", "watch", "warning", 2.5),
            (1, "lost_score", "2019-12-01", "warning", "ok", np.nan),
            (2, "threshold", "2018-01-01", "warning", "watch", 1.5),
            (2, "threshold", "2019-06-01", "critical", "warning", 0.5),
        ],
        columns=["firm_key", "rule", "date", "severity", "previous", "dd"],
    ).astype({"date": "datetime64[s]"})
    found = replay.lead_times(raised, pd.Series(pd.Timestamp("2020-01-01"), [1, 2]))
    assert found["lead_days"].fillna(-1).tolist() == [-1, 730]
