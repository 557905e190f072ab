import copy
import datetime as dt
import json
from dataclasses import replace

import pandas as pd
import pytest

from kmv_etl.domain.errors import InputError, KmvError
from kmv_etl.sources.vendors.companyfacts import read_companyfacts, statements
from kmv_etl.sources.vendors.sec import Filer, find_filers
from tests.real_data import real
from tests.vendors.loopback import Answer
from tests.vendors.portfolio import findings, pull_all, pull_one, rows, wanted

SHEET = {"Assets": 900, "Liabilities": 500, "LiabilitiesCurrent": 200}
AVERAGE = "WeightedAverageNumberOfSharesOutstandingBasic"
Q4, Q1 = "2023-12-31", "2024-03-31"


def acme(server, **more):
    return pull_one(server, "sec", wanted(cik="42", **more))


def cells(outcome, *columns):
    frame = rows(outcome, "statements")[list(columns)].astype(object)
    frame = frame.map(lambda cell: str(cell)[:10] if isinstance(cell, pd.Timestamp) else cell)
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in frame.to_numpy()]


def snowflake():
    return json.loads((real("as_published") / "sec_companyfacts_snowflake.json").read_bytes())


@pytest.mark.parametrize(
    ("name", "cik", "period", "known"),
    [
        ("snowflake", 1640147, "2023-01-31", ("2023-03-29", 2_253_707_000, 1_993_517_000, 325e6)),
        ("ifrs", 1997711, "2023-12-31", ("2024-04-26", 329_882_393, 34_552_809, 31_709_747)),
    ],
)
def test_recorded_replies_give_their_known_values_once(server, name, cik, period, known):
    path = real("as_published") / f"sec_companyfacts_{name}.json"
    server.facts[cik] = path.read_bytes()
    outcome = pull_one(server, "sec", wanted(cik=str(cik), today=dt.date(2026, 1, 1)))
    columns = ("published_on", "total_liabilities", "current_liabilities", "shares_outstanding")
    assert [row[1:] for row in cells(outcome, "period_end", *columns) if row[0] == period] == [
        known
    ]
    saved = read_companyfacts(path, "ACME", "USD")
    pd.testing.assert_frame_equal(saved.rows, rows(outcome, "statements"))


def test_no_row_depends_on_a_later_filing():
    document = snowflake()
    whole = statements(document, "SNOW", "USD").frame
    for day in sorted(whole["published_on"].unique(), reverse=True):
        for concepts in document["facts"].values():
            for units in (concept["units"] for concept in concepts.values()):
                for unit, facts in units.items():
                    units[unit] = [fact for fact in facts if fact["filed"] <= str(day)[:10]]
        then = statements(document, "SNOW", "USD").frame
        known = whole[whole["published_on"] <= day].reset_index(drop=True)
        pd.testing.assert_frame_equal(then, known, check_dtype=False)


def test_derived_liabilities_equal_those_that_a_real_firm_reported():
    document = snowflake()
    stripped = copy.deepcopy(document)
    del stripped["facts"]["us-gaap"]["Liabilities"]
    reported, derived = (statements(each, "SNOW", "USD").frame for each in (document, stripped))
    assert len(reported) == 21
    pd.testing.assert_frame_equal(derived, reported)


@pytest.mark.parametrize(
    "tagged",
    [
        {"StockholdersEquity": 400},
        {"StockholdersEquity": 300, "MinorityInterest": 100},
        {"StockholdersEquity": -100, "TemporaryEquityCarryingAmountAttributableToParent": 500},
        {
            "StockholdersEquity": 300,
            "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest": 350,
            "RedeemableNoncontrollingInterestEquityCarryingAmount": 50,
        },
        {"StockholdersEquity": 400, "Liabilities": 900},
        {"LiabilitiesCurrent": 200, "LiabilitiesNoncurrent": 300},
    ],
)
def test_liabilities_are_derived_where_they_are_not_tagged(server, tagged):
    server.file(42, "2024-05-02", {Q1: {"LiabilitiesAndStockholdersEquity": 900} | tagged}, 5e7)
    assert cells(acme(server), "total_liabilities") == [(500,)]


def test_nikes_equity_with_minority_interests_is_only_a_component():
    batch = read_companyfacts(real("sec_replies") / "sec_companyfacts_nike.json", "NKE", "USD")
    owed = batch.rows.groupby("period_end")["total_liabilities"].agg(list)
    assert [[amount / 1e6 for amount in amounts] for amounts in owed] == [
        [6464],
        [7770],
        [8893, 8890],
        [9138, 9121],
        [10852],
    ]
    assert {found.action for found in batch.findings if found.check_name == "equity_tags"} == {
        "adjusted"
    }


@pytest.mark.parametrize(
    ("whole", "own", "others", "owed", "action"),
    [
        (40, 400, {}, 500, "adjusted"),
        (-40, 400, {}, 500, "adjusted"),
        (40, 300, {"MinorityInterest": 100}, 500, "adjusted"),
        (300, 400, {"MinorityInterest": 100}, 500, None),
        (400, 600, {"MinorityInterest": -200}, 500, None),
        (400, 380, {}, 500, None),
        (400, 40, {"LiabilitiesCurrent": 200, "LiabilitiesNoncurrent": 300}, 500, "adjusted"),
        (400, 600, {"LiabilitiesCurrent": 200, "LiabilitiesNoncurrent": 300}, 500, "adjusted"),
        (400, 800, {"LiabilitiesCurrent": 200}, 500, "adjusted"),
        (400, 40, {}, 500, "flagged"),
        (-30, -400, {}, 1300, "flagged"),
    ],
)
def test_equity_tags_are_reconciled_before_one_is_trusted(server, whole, own, others, owed, action):
    equity = {
        "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest": whole,
        "StockholdersEquity": own,
    }
    server.file(42, "2024-05-02", {Q1: {"Assets": 900} | equity | others}, 5e7)
    outcome = acme(server)
    assert cells(outcome, "total_liabilities") == [(owed,)]
    assert findings(outcome) == ([("equity_tags", action, Q1)] if action else [])


def test_a_restatement_is_a_row_of_its_own_and_a_repeat_is_not(server):
    server.file(42, "2024-02-20", {Q4: SHEET}, 5e7, on="2024-02-10")
    server.file(42, "2024-05-02", {Q4: {"Assets": 900, "Liabilities": 500}, Q1: SHEET}, 6e7)
    server.file(42, "2024-06-20", {Q4: SHEET | {"Liabilities": 700}, Q1: SHEET}, 6e7)
    columns = ("period_end", "published_on", "total_liabilities", "shares_outstanding")
    assert cells(acme(server), *columns, "shares_date") == [
        (Q4, "2024-02-20", 500, 5e7, "2024-02-10"),
        (Q4, "2024-06-20", 700, 5e7, "2024-02-10"),
        (Q1, "2024-05-02", 500, 6e7, "2024-05-02"),
    ]
    early = acme(server, today=dt.date(2024, 5, 1))
    assert cells(early, "published_on") == [("2024-02-20",)]


def test_a_later_pull_gives_recent_filings_and_repeats_no_finding(server):
    server.file(42, "2024-02-20", {Q4: SHEET}, 5e7)
    server.file(42, "2024-05-02", {Q1: SHEET | {AVERAGE: 5e7}})
    assert findings(acme(server)) == [("share_count", "adjusted", Q1)]
    asked = replace(wanted(cik="42"), newest={("statements", "ACME"): dt.date(2024, 5, 2)})
    outcome = pull_one(server, "sec", asked)
    assert (cells(outcome, "period_end"), findings(outcome)) == ([(Q1,)], [])


def test_figures_from_notes_make_no_statement(server):
    server.file(42, "2024-02-20", {Q4: {"Assets": 900, "StockholdersEquity": 400}}, 5e7)
    notes = {Q4: {"StockholdersEquity": 1}, "2024-04-15": {"Liabilities": 3}}
    server.file(42, "2024-05-02", notes | {Q1: SHEET}, 6e7)
    assert cells(acme(server), "period_end", "total_liabilities", "shares_outstanding") == [
        (Q4, 500, 5e7),
        (Q1, 500, 6e7),
    ]


@pytest.mark.parametrize(("noncurrent", "kept"), [(300, 300), (20, None)])
def test_noncurrent_liabilities_are_kept_only_if_they_add_up(server, noncurrent, kept):
    server.file(42, "2024-05-02", {Q1: SHEET | {"LiabilitiesNoncurrent": noncurrent}}, 5e7)
    assert cells(acme(server), "long_term_liabilities") == [(kept,)]


@pytest.mark.parametrize("cover", [None, 0, 1, 100, 1000, 5e4, 5e10, 5e13])
def test_a_missing_or_misscaled_cover_count_gives_way_to_another(server, cover):
    server.file(42, "2024-02-20", {Q4: SHEET}, 5e7)
    server.file(42, "2024-05-02", {Q1: SHEET | {AVERAGE: 4.9e7}}, cover)
    outcome = acme(server)
    assert cells(outcome, "shares_outstanding", "shares_date")[1] == (4.9e7, "2024-05-02")
    assert findings(outcome) == [("share_count", "adjusted", Q1)]


def test_a_misscaled_average_does_not_displace_a_sound_cover_count(server):
    server.file(42, "2024-02-20", {Q4: SHEET}, 5e7)
    server.file(42, "2024-05-02", {Q1: SHEET | {AVERAGE: 4.9e4}}, 5.1e7)
    outcome = acme(server)
    assert (cells(outcome, "shares_outstanding")[1], findings(outcome)) == ((5.1e7,), [])


def test_a_count_that_nothing_settles_is_kept_and_flagged(server):
    server.file(42, "2024-02-20", {Q4: SHEET}, 5e7)
    server.file(42, "2024-05-02", {Q1: SHEET}, 5e4)
    outcome = acme(server)
    assert cells(outcome, "shares_outstanding")[1] == (5e4,)
    assert findings(outcome) == [("share_count", "flagged", Q1)]


def test_counts_that_stopped_years_ago_are_flagged(server):
    server.file(42, "2019-02-20", {"2018-12-31": SHEET}, 5e7)
    server.file(42, "2024-05-02", {Q1: SHEET})
    outcome = acme(server)
    assert cells(outcome, "shares_outstanding") == [(5e7,), (None,)]
    assert findings(outcome) == [("share_count", "flagged", Q1)]


@pytest.mark.parametrize(("ours", "written"), [("USD", "GBP"), ("GBp", None)])
def test_a_foreign_filer_keeps_its_currency_and_not_its_translation(server, ours, written):
    sheet = {"Assets": 900, "Liabilities": 500, "CurrentLiabilities": 200}
    ifrs = {"taxonomy": "ifrs-full"}
    server.file(42, "2024-03-01", {Q4: {tag: 2 * v for tag, v in sheet.items()}}, **ifrs)
    server.file(42, "2024-03-01", {Q4: sheet}, 5e7, unit="GBP", **ifrs)
    outcome = acme(server, currency=ours, shares_per_receipt=4)
    columns = ("current_liabilities", "currency", "shares_outstanding")
    assert cells(outcome, *columns) == [(200, written, 5e7)]


def test_no_facts_is_empty_and_a_bad_cik_fails_alone(server):
    server.file(42, "2024-05-02", {Q1: SHEET}, 5e7)
    server.facts[8] = server.facts[42]
    asked = wanted("A", "B", "C", "D")
    asked.firms["cik"] = ["7", "x/y", "8", "0000000042"]
    statuses = [outcome.status for outcome in pull_all(server, "sec", asked)]
    assert statuses == ["empty", "failed", "failed", "ok"]


@pytest.mark.parametrize("status", [403, 429])
def test_a_block_is_never_retried(server, status):
    server.misbehave(Answer("<html><h1>Rate threshold exceeded</h1></html>", status))
    outcomes = pull_all(server, "sec", wanted("A", "B", "C", cik="42"))
    assert all(f"HTTP {status}: Rate threshold exceeded" in o.detail for o in outcomes)
    assert (len(outcomes), len(server.requests)) == (3, 1)


def test_a_ticker_gives_its_name_cik_exchange_and_sector(server):
    server.register("BRK-B", 1067983, "Berkshire", sic="6331")
    server.register("REIT", 7, "Landlord", "Nasdaq", sic="6798")
    server.register("NEW", 8, "Newcomer", None, sic="")
    assert find_filers(server.table("sec"), ["brk.b", "REIT", "NEW", "NOPE"]) == {
        "brk.b": Filer("BRK-B", "Berkshire", "0001067983", "NYSE", "Financials", True),
        "REIT": Filer("REIT", "Landlord", "0000000007", "Nasdaq", "Real Estate", False),
        "NEW": Filer("NEW", "Newcomer", "0000000008", None, None, None),
        "NOPE": None,
    }
    server.misbehave(Answer({"other": "layout"}))
    with pytest.raises(KmvError, match="not in the expected form"):
        find_filers(server.table("sec"), ["REIT"])


@pytest.mark.parametrize("text", ["<html>", "[]", '{"facts": {}}', '{"facts": {"dei": 3}}'])
def test_a_saved_file_that_is_something_else_is_named(tmp_path, text):
    (tmp_path / "facts.json").write_text(text)
    with pytest.raises(InputError, match=r"facts\.json"):
        read_companyfacts(tmp_path / "facts.json", "ACME")
