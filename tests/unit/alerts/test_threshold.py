import numpy as np
import pandas as pd
import pytest

from kmv_etl.alerts import events, halts, policy
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.frames import POLICY_TERMS
from kmv_etl.domain.runs import BEGINNING, Dates

FIRM = pd.DataFrame({"firm_key": [1], "firm_id": "A", "sector": None, "threshold": np.nan})
NO_ROWS = pd.DataFrame(columns=["firm_key", "rule", "severity", "date", "from_date", *POLICY_TERMS])
NO_ROWS = NO_ROWS.astype({"firm_key": int, "date": "datetime64[s]", "from_date": "datetime64[s]"})
NO_ROWS = NO_ROWS.astype(dict.fromkeys(POLICY_TERMS[:4], float))
NO_DEFAULTS = NO_ROWS[["firm_key", "date"]].assign(cured_on=NO_ROWS["date"])


def up_to(day):
    return Dates(*[day.date()] * 4)


def with_every_input(history):
    """An input that a test does not give is missing on every day."""
    days = history.reindex(columns=["firm_key", "date", *events.INPUTS, "volume", "edf"])
    days = days.loc[:, ~days.columns.duplicated()]
    return days.assign(suspended=halts.suspended(days))


def raised(dd, start=0, earlier=NO_ROWS):
    days = pd.date_range("2020-01-01", periods=len(dd), unit="s")
    history = pd.DataFrame({"firm_key": 1, "date": days, "status": np.isnan(dd) * 3, "dd": dd})
    terms = policy.wanted(FIRM, AlertSettings())
    policies = policy.revise(NO_ROWS[["from_date", *terms]], terms, BEGINNING)
    since = pd.Series([days[start]], [1])
    found = events.events(
        with_every_input(history), since, up_to(days[-1]), policies, earlier, NO_DEFAULTS
    )
    return found[found["rule"] == "threshold"].reset_index(drop=True)


def story(*dd):
    return raised(np.array(dd))[["event", "severity", "threshold"]].to_numpy().tolist()


def test_each_change_of_level_is_one_event_with_the_level_crossed():
    assert story(4, 2.9, 1.9, 0.5, 1.3, 3.3) == [
        ["entered", "watch", 3],
        ["worsened", "warning", 2],
        ["worsened", "critical", 1],
        ["eased", "warning", 1],
        ["recovered", "ok", 2],
    ]


def test_a_firm_that_hovers_at_a_level_raises_one_event():
    assert story(1.99, 2.1, 1.9, 2.24, 1.99) == [["entered", "warning", 2]]
    assert story(3.0, 3.0) == []


def test_missing_data_is_no_recovery():
    assert story(1.5, np.nan, np.nan, 1.5) == [["entered", "warning", 2]]


def test_resuming_on_any_day_gives_the_events_of_one_pass():
    dd = 2 + np.random.default_rng(3).normal(0, 0.5, 40).cumsum()
    dd[[7, 8, 21]] = np.nan
    whole = raised(dd)
    assert len(whole) > 5
    for start in range(1, len(dd)):
        past = whole["date"] < pd.Timestamp("2020-01-01") + pd.Timedelta(days=start)
        resumed = raised(dd, start, whole[past].tail(1))
        assert resumed.to_numpy().tolist() == whole[~past].to_numpy().tolist()


def test_levels_narrow_from_global_to_sector_to_firm():
    settings = AlertSettings(
        sectors={"Banks": {"watch": 2.5, "warning": 1.5}}, firms={"B": {"critical": 0}}
    )
    assert settings.levels("Food") == (3, 2, 1)
    assert settings.levels("Banks") == (2.5, 1.5, 0.5)
    assert settings.levels("Banks", "A", threshold=4) == (5, 4, 3)
    assert settings.levels("Banks", "B") == (2.5, 1.5, 0)
    with pytest.raises(ValueError, match="sector Banks must be in the order"):
        AlertSettings(sectors={"Banks": {"critical": 2.5}})


def test_a_firm_with_no_sector_has_the_levels_of_the_sector_that_the_views_show():
    settings = AlertSettings(sectors={"Unclassified": {"warning": 5}})
    assert policy.wanted(FIRM, settings)["warning"].item() == 5
