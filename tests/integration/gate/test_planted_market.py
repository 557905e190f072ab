"""A market with every kind of fault gives the same results night by night as all at once."""

from itertools import pairwise

import pandas as pd

from tests import planted
from tests.bank import assert_same_views
from tests.integration.gate.twins import load

DATED = {"statements": "published_on", "firms": None}
#: The first falls inside a spike.
NIGHTS = ["2018-10-31", "2019-02-20", "2019-09-30"]
#: A split that the counts show before its listed day is inferred at night, and outvoted otherwise.
FINDINGS = """SELECT firm_id, date, check_name, action, detail, from_date, until FROM kmv.finding
              WHERE resolved_by IS NULL AND check_name NOT IN ('split_inferred', 'split_outvoted')
              ORDER BY 1, 2, 3"""


def market():
    plants = [*planted.FAULTS.values(), planted.payout, planted.listed_split, planted.crash]
    parts = [planted.market(plant, range(2)).tables for plant in plants]
    names = {name for tables in parts for name in tables}
    tables = {name: pd.concat([t[name] for t in parts if name in t]) for name in names}
    rates = tables["rates"].drop_duplicates()
    slipped = rates["date"].between("2019-03-04", "2019-03-08")
    return tables | {"rates": rates.assign(rate=rates["rate"].mask(slipped, 0.0003))}


def between(tables, after, through):
    days = {name: DATED.get(name, "date") for name in tables}
    parts = {
        name: rows[(rows[days[name]] > after) & (rows[days[name]] <= through)]
        for name, rows in tables.items()
        if days[name]
    }
    return {name: rows for name, rows in parts.items() if len(rows)}


def test_findings_and_scores_do_not_depend_on_how_the_rows_came(bank, new_bank):
    tables, at_once = market(), new_bank()
    at_once.run(**tables)
    load(bank, firms=tables["firms"], **between(tables, "1900", NIGHTS[0]))
    for after, through in pairwise(NIGHTS):
        bank.run(**between(tables, after, through))
    assert_same_views(bank, at_once, ["dd_history", "watchlist", "alerts"])
    assert len(at_once.query(FINDINGS)) > len(planted.FAULTS)
    pd.testing.assert_frame_equal(bank.query(FINDINGS), at_once.query(FINDINGS))
