"""Values that are plausible alone and contradict each other give the right figure, or a doubt."""

import shutil

import pandas as pd
import pytest
from pytest import approx

from tests.bank import text_of
from tests.cases import case
from tests.integration.gate.twins import doubts, standing

ACTIONS = "firm_id,date,kind,ratio,amount\n"


def run_cases(bank, *names):
    """Run cases whose firms differ and whose prices end together, as one folder."""
    folder = bank.write()
    for name in names:
        for path in case(name, "values").glob("*.csv"):
            (folder / path.stem).mkdir(exist_ok=True)
            shutil.copyfile(path, folder / path.stem / f"{name}.csv")
    bank.kmv("run", "--input", folder)
    return bank


def score(bank, firm):
    query = """SELECT w.*, h.equity_value, h.equity_vol, h.total_liabilities
               FROM bi.watchlist w JOIN bi.dd_history h USING (firm_id, date)
               WHERE firm_id = :firm"""
    return bank.query(query, firm=firm).iloc[0]


def checks(bank, firm):
    return [name for name, _ in standing(bank, firm)]


def detail(bank, firm, check):
    query = "SELECT detail FROM bi.quality_findings WHERE firm_id = :firm AND check_name = :name"
    return bank.value(query, firm=firm, name=check)


def assert_sound(bank, firm, dd, found=()):
    row = score(bank, firm)
    assert row["dd"] == approx(dd, abs=0.005) and pd.isna(row["doubt"])
    assert checks(bank, firm) == list(found)


@pytest.fixture(scope="module")
def may(new_bank):
    return run_cases(
        new_bank(),
        *("adjusted-closes-filed-counts", "redenomination", "special-dividend"),
        *("spin-off-as-split", "two-days-at-100x", "weekly-closes", "wrong-split-ratio"),
        "correction-date-as-published",
    )


@pytest.fixture(scope="module")
def june(new_bank):
    names = ("parts-do-not-add-up", "rights-issue", "zero-liabilities", "reported-currency")
    return run_cases(new_bank(), *names)


@pytest.fixture(scope="module")
def adjusted(new_bank):
    bank, names = new_bank(), ("counts-restated-for-split", "reverse-split-not-applied")
    (settings,) = {(case(name, "values") / "kmv.toml").read_text() for name in names}
    bank.configure(settings)
    return run_cases(bank, *names)


@pytest.fixture(scope="module")
def may_listed(may, new_bank):
    bank = new_bank(like=may)
    listed = "PAYOUT,2024-05-15,special_dividend,,91.5\nSPINLIST,2024-05-15,spin_off,,5.52\n"
    bank.run(actions=ACTIONS + listed)
    return bank


def test_a_count_that_leaps_by_a_split_puts_the_days_before_it_in_doubt_too(may):
    assert doubts(may, "ADJUSTED", "2024-04-30") == ["share_count_jump"]
    assert score(may, "ADJUSTED")["dd"] == score(may, "ADJUSTEDOK")["dd"]
    assert checks(may, "ADJUSTEDOK") == []


def test_the_date_of_an_error_correction_is_not_taken_for_that_of_publication(may):
    for firm in ("990002", "990003"):
        assert_sound(may, firm, 2.08)
        assert score(may, firm)[["total_liabilities", "severity"]].tolist() == [6.5e9, "critical"]


def test_closes_are_converted_from_the_currency_that_they_state(may):
    assert_sound(may, "REDENOM", 6.465, ["price_converted"])
    assert_sound(may, "REDENOMOK", 6.465)


def test_a_special_dividend_is_a_crash_until_it_is_listed(may, may_listed):
    assert score(may, "PAYOUT")["severity"] == "critical"
    assert any("Payout Corp" in text_of(mail) for mail in may.mails())
    paid, twin = (score(may_listed, firm) for firm in ("PAYOUT", "PAYOUTOK"))
    assert paid["equity_vol"] == approx(twin["equity_vol"], abs=0.001) == approx(0.22, abs=0.005)
    assert (paid["severity"], checks(may_listed, "PAYOUT")) == ("ok", [])


def test_a_spin_off_written_as_a_split_is_in_doubt_until_it_is_listed(may, may_listed):
    assert score(may, "SPINLIST")["doubt"] == "odd_split"
    assert score(may_listed, "SPINLIST")["equity_value"] == approx(2.6902e9)
    assert checks(may_listed, "SPINLIST") == []


def test_an_action_can_be_taken_back(may, may_listed, new_bank):
    bank, named = new_bank(like=may_listed), ["--firm", "PAYOUT", "--date", "2024-05-15"]
    bank.kmv("retract", "actions", *named, "--kind", "special_dividend", "--reason", "Called off")
    assert score(bank, "PAYOUT")["dd"] == score(may, "PAYOUT")["dd"]


def test_closes_that_jump_and_come_back_are_left_out_of_the_volatility(may):
    assert_sound(may, "SPIKEOK", 4.51)
    assert score(may, "SPIKE")["dd"] == approx(4.51, abs=0.05)
    assert [doubts(may, "SPIKE", f"2024-05-{n}") for n in (15, 16)] == [["price_jump"], []]
    assert not any("Spike Corp" in text_of(mail) for mail in may.mails())


def test_weekly_closes_get_the_setting_that_scores_them(may):
    assert 'returns = "weekly"' in " ".join(may.kmv("explain", "WEEKLY").out.split())


def test_a_split_that_leaves_a_large_move_on_its_day_is_in_doubt(may):
    assert standing(may, "MERGE") == [("action_mismatch", "2024-05-15")]
    assert_sound(may, "MERGEOK", 2.79)
    assert not any("Mergeok" in text_of(mail) for mail in may.mails())


@pytest.mark.parametrize("firm", ["PARTS", "PARTSZ", "PARTSC"])
def test_a_part_that_does_not_fit_the_total_is_outvoted(june, firm):
    assert_sound(june, "PARTSOK", 2.08)
    assert_sound(june, firm, 2.08, ["part_mended"])


def test_liabilities_of_zero_are_in_doubt_and_end_no_warning(june):
    assert_sound(june, "ZEROOK", 1.80)
    zero = score(june, "ZERO")
    assert zero["dd"] == approx(1.80, abs=0.005) and zero["severity"] == "warning"
    assert zero["doubt"] == score(june, "ZEROALL")["doubt"] == "zero_liabilities"


def test_a_rights_issue_is_no_loss_once_it_is_listed(june, new_bank):
    assert_sound(june, "RIGHTSOK", 4.07)
    assert score(june, "RIGHTSN")["doubt"] == "market_value_jump"
    assert score(june, "RIGHTS")["severity"] == "critical"
    bank, firms = new_bank(like=june), ("RIGHTS", "RIGHTSN", "RIGHTSOK")
    listed = "".join(f"{firm},2024-06-03,rights,2,4.0132\n" for firm in firms)
    bank.run(actions=ACTIONS + listed + "ZERO,2024-06-03,rights,2,\nZERO,2024-06-04,merger,1,1\n")
    for firm in firms:
        assert_sound(bank, firm, 4.07)
    assert checks(bank, "ZERO")[1:] == ["action_incomplete", "kind_malformed"]


def test_a_statements_reported_currency_is_used_with_or_without_settings(june, bank):
    bank.configure((case("reported-currency", "values") / "kmv.toml").read_text())
    run_cases(bank, "reported-currency")
    for either in (june, bank):
        assert_sound(either, "REPCUR", 2.79)
        assert_sound(either, "REPCUROK", 2.79)
        known = "SELECT max(statement_known_on) FROM bi.dd_history WHERE firm_id = 'REPCUR'"
        assert either.value(known) == pd.Timestamp("2024-05-10")


def test_counts_that_seem_restated_are_in_doubt_until_their_day_is_given(adjusted, new_bank):
    assert_sound(adjusted, "RESTATEDOK", 1.67)
    assert score(adjusted, "RESTATED")["doubt"] == "count_may_be_split"
    bank = new_bank(like=adjusted)
    sheets = pd.read_csv(case("counts-restated-for-split", "values") / "statements.csv")
    bank.run(statements=sheets.query("firm_id == 'RESTATED'").assign(shares_date="2024-05-20"))
    assert_sound(bank, "RESTATED", 1.67)
    assert score(bank, "RESTATED")["severity_since"] == pd.Timestamp("2023-06-26")


def test_closes_that_are_wrongly_declared_adjusted_are_taken_as_traded(adjusted):
    assert "1-for-190 split, so split_adjusted is wrong" in detail(
        adjusted, "PENNY", "split_not_applied"
    )
    assert score(adjusted, "PENNY")["dd"] == approx(2.31, abs=0.005)
