import numpy as np
import pandas as pd
import pytest

from kmv_etl.alerts import events, halts, policy
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.frames import ALERT_EVENT, POLICY
from kmv_etl.domain.runs import BEGINNING, Dates

FIRM = pd.DataFrame({"firm_key": [1], "firm_id": "A", "sector": None, "threshold": np.nan})
NO_EVENTS, NO_POLICIES = (pd.DataFrame(columns=list(of)).astype(of) for of in (ALERT_EVENT, POLICY))
NO_DEFAULTS = NO_EVENTS[["firm_key", "date"]].assign(cured_on=NO_EVENTS["date"])


def up_to(day):
    return Dates(*[day.date()] * 4)


def with_every_input(history):
    """An input that a test does not give is missing on every day."""
    days = history.reindex(columns=["firm_key", "date", *events.INPUTS, "volume", "edf"])
    days = days.loc[:, ~days.columns.duplicated()]
    flags = {name: history.get(name, False) for name in ("edf_stale", "in_doubt")}
    return days.assign(suspended=halts.suspended(days), **flags)


def raised(dd, start=0, earlier=NO_EVENTS, firm=FIRM, **columns):
    days = pd.date_range("2020-01-01", periods=len(dd), unit="s")
    history = pd.DataFrame({"firm_key": 1, "date": days, "status": np.isnan(dd) * 3, "dd": dd})
    policies = policy.revise(NO_POLICIES, policy.wanted(firm, AlertSettings()), BEGINNING)
    since, history = pd.Series([days[start]], [1]), with_every_input(history.assign(**columns))
    found = events.events(history, since, up_to(days[-1]), policies, earlier, NO_DEFAULTS)
    return found[found["rule"] == "threshold"].reset_index(drop=True)


def story(*dd):
    return raised(np.array(dd))[["event", "severity", "threshold"]].to_numpy().tolist()


def told(*days, **columns):
    """From each day's DD and EDF: the day, severity and levels crossed of each event."""
    dd, edf = np.array(days).T
    found = raised(dd, edf=edf, **columns).query("event != 'held'")
    found = found.assign(day=found["date"].dt.day - 1).fillna({"threshold": 0, "edf_threshold": 0})
    return list(map(tuple, found[["day", "severity", "threshold", "edf_threshold"]].to_numpy()))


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


def test_a_listed_firm_has_the_worse_of_its_two_figures_and_each_event_names_its_own():
    assert told((4, 0.015), (2.5, 0.015), (1.9, 0.015), (0.9, 0.06), (1.9, 0.06), (1.9, 0.02)) == [
        (0, "watch", 0, 0.01),
        (2, "warning", 2, 0),
        (3, "critical", 1, 0.05),
        (5, "warning", 0, 0.05),
    ]


def test_an_edf_alert_ends_at_half_its_level_or_22_percent_below_it_for_an_unlisted_firm():
    days = [(5, edf) for edf in (0.011, 0.0079, 0.0077, 0.0051, 0.005)]
    assert [event[0] for event in told(*days)] == [0, 4]
    assert [event[0] for event in told(*days, firm=FIRM.assign(listed=False))] == [0, 2]


def test_a_figure_that_never_crossed_a_level_holds_no_firm_there():
    assert told((2.9, 0.009), (3.3, 0.009))[-1] == (1, "ok", 3, 0)
    assert told((3.1, 0.011), (3.1, 0.004))[-1] == (1, "ok", 0, 0.01)


def test_a_stale_frozen_or_missing_edf_eases_nothing():
    days, entered = [(5, 0.03), (5, 0.001)], [(0, "warning", 0, 0.02)]
    assert told(*days, edf_stale=[False, True]) == entered
    assert told(*days, price_return=[0.1, 0]) == entered
    assert told((5, 0.03), (5, np.nan)) == entered


def test_an_edf_that_a_halt_has_lowered_eases_nothing_once_trading_resumes():
    days, moves = [(5, 0.03)] * 25 + [(5, 0.008)] * 5, np.full(30, 0.01)
    assert told(*days, price_return=moves)[-1] == (25, "watch", 0, 0.02)
    moves[5:25] = 0
    assert told(*days, price_return=moves, volume=moves * 1e5) == [(0, "warning", 0, 0.02)]


def test_resuming_on_any_day_gives_the_events_of_one_pass():
    random = np.random.default_rng(3)
    dd, edf = 2 + random.normal(0, 0.5, 30).cumsum(), 0.015 * np.exp(random.normal(0, 0.7, 30))
    dd[[7, 8, 21]] = np.nan
    whole = raised(dd, edf=edf)
    assert 3 < (whole["event"] == "held").sum() < len(whole) - 5
    for start in range(1, len(dd)):
        past = whole["date"] < pd.Timestamp("2020-01-01") + pd.Timedelta(days=start)
        resumed = raised(dd, start, whole[past].tail(1), edf=edf)
        pd.testing.assert_frame_equal(resumed, whole[~past].reset_index(drop=True))


def test_levels_of_edf_narrow_from_all_to_the_unlisted_to_sector_to_firm():
    settings = AlertSettings(
        edf={"critical": 0.1},
        unlisted={"watch": 0.015},
        sectors={"Banks": {"edf": {"warning": 0.01}}, "Junk": {"edf": {"warning": 0.5}}},
        firms={"B": {"edf": {"critical": 0.03}}},
    )
    assert settings.edf_levels("Food") == (0.01, 0.02, 0.1)
    assert settings.edf_levels("Food", listed=False) == (0.015, 0.02, 0.1)
    assert settings.edf_levels("Banks") == (0.005, 0.01, 0.05)
    assert settings.edf_levels("Banks", "B") == (0.005, 0.01, 0.03)
    assert settings.edf_levels("Junk") == (0.25, 0.5, 0.75)
    assert settings.levels("Banks", "B") == (3, 2, 1)
    for wrong in ({"unlisted": {"watch": 0.03}}, {"firms": {"B": {"edf": {"watch": 0.03}}}}):
        with pytest.raises(ValueError, match=r"levels of EDF.* must be in the order"):
            AlertSettings(**wrong)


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
