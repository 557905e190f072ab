import math

import pytest
from pytest import approx

from kmv_etl.config.profile import Profile
from kmv_etl.model.history import score
from kmv_etl.model.worked_example import lines
from tests.unit.model.markets import PROFILES, awkward_market, label, last, one_firm, only, rates


@pytest.mark.parametrize("settings", PROFILES, ids=label)
def test_the_steps_lead_from_the_inputs_to_the_stored_figure(settings):
    profile = Profile(**settings)
    row = score(only(awkward_market(), 1), profile).iloc[-1]
    v = {step.symbol: step.value for step in lines(row, profile)}
    if profile.method != "naive":
        assert v["V"] * v["N(d1)"] - v["K"] * v["N(d2)"] == approx(v["E"])
    a = v["σA"] * math.sqrt(v["T"])
    assert math.log(v["A"] / v["DP"]) / a - a / 2 == approx(v["dd_merton"])
    assert (v["DD"], v["PD"]) == (row.dd, row.pd)


def test_without_a_score_the_steps_are_the_inputs_that_are_known():
    row = last(one_firm(rates=rates())).to_dict() | {"rate": None}
    assert [step.symbol for step in lines(row, Profile())] == ["E", "σE", "L", "DP", "T"]
