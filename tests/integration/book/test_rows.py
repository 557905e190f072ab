"""The watch list and the book, as rows in and rows out."""

import re

import pytest
from pytest import approx

from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.domain import frames
from kmv_etl.warehouse import database
from tests.integration.book.rows import DAY, EARLIER, LONG_AGO, Rows


@pytest.fixture(scope="module")
def warehouse(new_database):
    return database.connect(database.parse_url(new_database()))


@pytest.fixture
def rows(warehouse):
    with warehouse.transaction() as tx:
        yield Rows(tx)
        tx.rollback()


def test_each_firm_has_the_status_and_the_edf_of_its_own_figures(rows):
    rows.firm("FRESH", 3, 0.02, internal_rating="C")
    rows.firm("STOPPED", 3, 0.02, on=LONG_AGO)
    rows.firm("LOST", 3, 0.02, on=EARLIER)
    rows.score("LOST", None, DAY, status=5)
    rows.firm("HALTED", 3, 0.02, on=EARLIER)
    rows.score("HALTED", 9, DAY)
    rows.edf("HALTED", 0.0003, DAY)
    rows.add("halt", "HALTED", date=DAY, from_run=1)
    rows.firm("UNPRICED", listed=True)
    rows.firm("ACCOUNTS", edf=0.03, on=LONG_AGO)
    rows.firm("OLD")
    rows.edf("OLD", 0.03, LONG_AGO, method=1, stale=True)
    rows.firm("RATED", internal_rating="C")
    rows.firm("MISRATED", internal_rating="Z")
    for firm, cells in (("FAILED", {}), ("CURED", {"cured_on": DAY})):
        rows.firm(firm, 3, 0.02)
        rows.default(firm, **cells)
    rows.firm("GONE", 3, 0.02, tracked=False)
    assert rows.read("bi.watchlist", "status dd edf grade edf_method edf_date edf_stale") == {
        "FRESH": ["ok", 3, 0.02, "B", "market", DAY, False],
        "STOPPED": ["stale_price", None, 0.02, "B", "market", LONG_AGO, True],
        "LOST": ["no_rate", None, 0.02, "B", "market", EARLIER, True],
        "HALTED": ["suspended", None, 0.02, "B", "market", EARLIER, True],
        "UNPRICED": ["no_price", None, None, None, None, None, False],
        "ACCOUNTS": ["unlisted", None, 0.03, "B", "accounts", LONG_AGO, False],
        "OLD": ["stale_statement", None, 0.03, "B", "accounts", LONG_AGO, True],
        "RATED": ["unlisted", None, 0.2, "C", "rating", None, False],
        "MISRATED": ["no_method", None, None, None, None, None, False],
        "FAILED": ["defaulted", None, 1, "defaulted", "defaulted", EARLIER, False],
        "CURED": ["ok", 3, 0.02, "B", "market", DAY, False],
    }


def test_a_parents_edf_comes_after_a_firms_own_model_and_before_its_rating(rows):
    rows.firm("TOP", 3, 0.02, tracked=False)
    rows.firm("MIDDLE", parent_id="TOP", internal_rating="A")
    rows.firm("BOTTOM", parent_id="MIDDLE")
    rows.firm("OWN", edf=0.05, parent_id="TOP")
    rows.firm("RATED", internal_rating="C")
    rows.firm("UNDER_RATED", parent_id="RATED")
    rows.firm("FAILED")
    rows.default("FAILED")
    rows.firm("UNDER_FAILED", parent_id="FAILED")
    found = rows.read("bi.watchlist", "status edf edf_method edf_from parent_edf")
    assert {firm: found[firm] for firm in found if found[firm][-1]} == {
        "MIDDLE": ["unlisted", 0.02, "parent", "TOP", 0.02],
        "BOTTOM": ["unlisted", 0.02, "parent", "TOP", 0.02],
        "OWN": ["unlisted", 0.05, "accounts", None, 0.02],
        "UNDER_RATED": ["unlisted", 0.2, "parent", "RATED", 0.2],
        "UNDER_FAILED": ["unlisted", 1, "parent", "FAILED", 1],
    }


def test_a_firm_with_its_own_edf_keeps_it_and_a_circle_of_parents_does_no_harm(rows):
    for firm, parent, edf in (("B", "C", 0.01), ("C", "A", 0.02), ("A", "B", None)):
        rows.firm(firm, edf=edf, parent_id=parent)
        rows.loan(1, firm_id=firm)
    assert rows.read("bi.positions", "edf parent_edf group_id") == {
        "A": [0.01, 0.01, "A"],
        "B": [0.01, 0.02, "A"],
        "C": [0.02, 0.01, "A"],
    }


def test_only_an_approved_and_running_override_sets_the_edf_and_none_outlasts_a_default(rows):
    for firm in ("HELD", "PROPOSED", "WITHDRAWN", "EXPIRED", "OFF_SCALE", "FAILED"):
        rows.firm(firm, 3, 0.02)
    rows.firm("CHILD", parent_id="HELD")
    rows.firm("ORPHAN", parent_id="FAILED")
    rows.default("FAILED")
    rows.override("HELD", "A", "approved")
    for firm in ("HELD", "FAILED", "ORPHAN"):
        rows.override(firm, "C", "approved")
    rows.override("PROPOSED", "C")
    rows.override("WITHDRAWN", "C", "approved", "withdrawn")
    rows.override("EXPIRED", "C", "approved", until=EARLIER)
    rows.override("OFF_SCALE", "Z", "approved")
    assert rows.read(f"kmv.edf_in_use(1, '{DAY}')", "edf edf_in_use grade_in_use") == {
        **{firm: [0.02, 0.2, "C"] for firm in ("HELD", "CHILD")},
        **{firm: [0.02, 0.02, "B"] for firm in ("PROPOSED", "WITHDRAWN", "EXPIRED", "OFF_SCALE")},
        **{firm: [1, 1, "defaulted"] for firm in ("FAILED", "ORPHAN")},
    }


def test_ranks_count_only_firms_with_a_dd_and_a_breach_outlasts_a_lost_score(rows):
    for firm, dd, sector in (("A", 1, "Oil"), ("B", 2, "Food"), ("C", 3, "Oil")):
        rows.firm(firm, dd, sector=sector)
    rows.firm("STOPPED", 0, sector="Oil", on=LONG_AGO)
    event = {"event": "entered", "severity": "critical", "previous": "ok"}
    rows.add("alert", "STOPPED", rule="threshold", date=LONG_AGO, from_run=1, **event)
    assert rows.read("bi.watchlist", "rank sector_percentile severity severity_since") == {
        "A": [1, 0, "ok", None],
        "B": [2, None, "ok", None],
        "C": [3, 100, "ok", None],
        "STOPPED": [None, None, "critical", LONG_AGO],
    }


def test_a_position_takes_its_own_lgd_and_rate_and_its_firm_the_sum(rows):
    rows.firm("ACME", 3, 0.1, lgd=0.4)
    rows.firm("GONE", 3, 0.1, tracked=False)
    rows.add(
        "counterparties",
        counterparty_id="C1",
        load_id=1,
        name="C1",
        exposure=0,
        firm_id="ACME",
        lgd=0.3,
    )
    rows.add("book_rate", date=DAY, currency="EUR", from_run=1, rate=2)
    rows.loan(100, firm_id="ACME", facility_id="OWN", lgd=0.2)
    rows.loan(100, firm_id="ACME", facility_id="FIRMS", currency="EUR")
    rows.loan(100, counterparty_id="C1", facility_id="BORROWERS")
    rows.loan(100, firm_id="GONE", facility_id="DEFAULT")
    rows.loan(100, firm_id="ACME", facility_id="NO_RATE", currency="CHF")
    rows.loan(100, counterparty_id="C2", facility_id="NO_FIRM")
    rows.loan(100, firm_id="ACME", facility_id="ENDED", to_date=DAY)
    assert rows.read("bi.positions", "status exposure lgd expected_loss", by="facility_id") == {
        "OWN": ["ok", 100, 0.2, 2],
        "FIRMS": ["ok", 200, 0.4, 8],
        "BORROWERS": ["ok", 100, 0.3, 3],
        "DEFAULT": ["not_tracked", 100, 0.5, 5],
        "NO_RATE": ["ok", None, 0.4, None],
        "NO_FIRM": ["no_parent", 100, 0.5, None],
    }
    assert rows.read("bi.watchlist", "exposure expected_loss unconverted") == {
        "ACME": [400, approx(13), "CHF 100"]
    }


@pytest.mark.parametrize("given", [(1e6, 0.0123, 0.45), (333.33, 1, 0.07), (0.1, 0.3)])
def test_sql_and_python_give_the_same_expected_loss(rows, given):
    query = f"SELECT kmv.expected_loss({', '.join(map(str, given))})"
    assert database.scalar(rows.tx, query) == expected_loss(*given)


@pytest.mark.parametrize(
    ("function", "frame"), [("watchlist", "WATCHLIST"), ("positions", "POSITION")]
)
def test_a_function_its_row_type_and_its_frame_have_the_same_columns(rows, function, frame):
    returned = database.frame(rows.tx, f"SELECT * FROM kmv.{function}(1, '{DAY}')")
    source = database.scalar(rows.tx, "SELECT prosrc FROM pg_proc WHERE proname = :f", f=function)
    assert re.findall(r"\w+", source.rpartition("SELECT")[2])[:-2] == list(returned)
    kinds = {name: str(kind).lower() for name, kind in returned.dtypes.items()}
    assert kinds == {name: kind.lower() for name, kind in getattr(frames, frame).items()}
