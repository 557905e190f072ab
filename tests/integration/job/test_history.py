"""No look-ahead; corrections add; a rerun changes nothing; a score or a reason; traceability."""

import json

import pandas as pd
import pytest

from tests.bank import assert_same_views, text_of
from tests.market import DAYS, EVE, LAST, close_on, known_by, market, price

CRISES = "name,start,end\nOld,2018-05-01,2018-06-30\nNew,2019-09-10,2019-09-20\n"
METHODS = "".join(f'[models.{m}]\nmethod = "{m}"\n' for m in ("iterated", "mle", "naive"))
TABLES = (
    "score prices statements rates firms alert firm_year firm_crisis alert_policy outbox finding"
)


def changed_days(bank, firm):
    return bank.query(
        """SELECT date FROM bi.dd_history h JOIN bi.dd_as_published p USING (firm_id, date)
           WHERE firm_id = :firm AND h.run_id <> p.run_id ORDER BY date""",
        firm=firm,
    )["date"]


def test_data_cut_off_at_a_date_gives_the_same_figures_up_to_it(on_eve, whole):
    full = whole.view("dd_history")
    cut = full[full["date"] <= EVE].reset_index(drop=True)
    pd.testing.assert_frame_equal(on_eve.view("dd_history"), cut, rtol=1e-9)


def test_a_statement_counts_only_from_the_day_it_was_published(scored):
    scored.run(
        statements="firm_id,period_end,published_on,total_liabilities,shares_outstanding\n"
        "CALM,2019-06-30,2019-09-20,9.5e9,1e8\n"
    )
    assert changed_days(scored, "CALM").tolist() == DAYS[DAYS >= "2019-09-20"].tolist()


def test_a_correction_without_a_date_counts_from_the_originals(scored):
    scored.run(statements="firm_id,period_end,total_liabilities\nCALM,2019-06-30,9.5e9\n")
    assert changed_days(scored, "CALM").tolist() == DAYS[DAYS >= "2019-08-09"].tolist()


def test_day_by_day_equals_one_backfill_for_every_method(new_bank):
    tables = {**market(), "crises": CRISES}
    nightly, once = new_bank(), new_bank()
    for bank in (nightly, once):
        bank.configure(METHODS)
    nightly.configure("shard_size = 3\n" + METHODS)
    once.run(**tables)
    # Over a year's end, a new statement, the end of a crisis's year after, and the crash.
    stops = ["2018-12-31", "2019-01-01", "2019-06-28", "2019-07-01", "2019-08-08", "2019-08-09"]
    seen = known_by(tables, "2018-05-15")
    nightly.run(**seen)
    for day in [*stops, EVE, "2019-09-16", "2019-09-17", LAST]:
        now = known_by(tables, day)
        new = {name: now[name].drop(seen[name].index) for name in ("prices", "rates", "statements")}
        nightly.run(**{name: rows for name, rows in new.items() if len(rows)})
        seen = now
    assert_same_views(nightly, once)
    assert nightly.value("SELECT count(*) FROM kmv.score WHERE to_run IS NOT NULL") == 0
    assert once.view("dd_by_model").query("status == 'ok'")["model"].nunique() == 4


def test_a_rerun_changes_nothing(scored):
    def sizes():
        return [scored.value(f"SELECT count(*) FROM kmv.{table}") for table in TABLES.split()]

    before = sizes()
    scored.run(**market())
    assert "0 new scores, 0 restated" in scored.run("--from", "2019-03-07").out
    assert sizes() == before


def test_a_corrected_price_restates_only_the_days_it_touches(scored, whole, new_bank):
    scored.run(prices=price("CALM", "2018-06-05", 55))
    # The next day's return is in the window for 365 days.
    touched = DAYS[(DAYS >= "2018-06-05") & (DAYS < "2019-06-06")]
    assert changed_days(scored, "CALM").tolist() == touched.tolist()
    assert changed_days(scored, "NA").empty
    assert_same_views(scored, whole, ["dd_as_published"])
    versions = scored.query(
        """SELECT close, source FROM kmv.prices JOIN kmv.load USING (load_id)
           JOIN kmv.firm_key USING (firm_key)
           WHERE firm_id = 'CALM' AND date = '2018-06-05' ORDER BY load_id"""
    )
    assert versions["close"].tolist() == [close_on("CALM", "2018-06-05"), 55]
    assert versions["source"].nunique() == 2

    tables, fresh = market(), new_bank()
    rows = tables["prices"]
    rows.loc[(rows["firm_id"] == "CALM") & (rows["date"] == "2018-06-05"), "close"] = 55
    fresh.run(**tables)
    assert_same_views(scored, fresh)


def test_a_corrected_rate_restates_its_day_for_every_firm(scored):
    out = scored.run(rates="currency,date,tenor,rate\nUSD,2019-03-05,1Y,0.05\n").out
    assert "0 new scores, 5 restated" in out


def test_a_later_file_deletes_neither_rows_nor_columns(scored):
    scored.run(firms="firm_id,name,currency\nCALM,Calm Group,USD\n")
    firms = scored.view("firms").set_index("firm_id")
    assert len(firms) == 5
    assert firms.loc["CALM", ["name", "sector", "exposure"]].tolist() == ["Calm Group", "Food", 1e6]


def test_a_range_leaves_the_other_days_for_a_later_run(bank, whole):
    bank.run("--from", "2019-01-01", "--to", "2019-03-29", **market())
    days = bank.view("dd_history")["date"]
    assert (days.min(), days.max()) == (pd.Timestamp("2019-01-01"), pd.Timestamp("2019-03-29"))
    bank.run()
    assert_same_views(bank, whole)


def test_a_changed_profile_is_a_new_version_and_what_was_published_stays(scored, whole):
    scored.configure("[models.default]\nlong_term_weight = 1.0\n")
    scored.run("--to", "2018-12-31")
    new, old = scored.view("dd_history"), whole.view("dd_history")
    assert len(new) == len(old) and (new["dd"] < old["dd"]).sum() == old["dd"].count()
    assert_same_views(scored, whole, ["dd_as_published"])
    models = scored.query("SELECT model_version, in_use FROM bi.models ORDER BY 1")
    assert models.to_numpy().tolist() == [[1, False], [2, True]]


def test_a_new_champion_takes_over_the_history_and_the_comparisons(scored, whole, new_bank):
    challenger = '[models.ratio]\ndistance = "kmv"\n'
    scored.configure(challenger)
    scored.run()
    assert_same_views(scored, whole, ["dd_history", "firm_year"])
    fresh = new_bank()
    for bank in (scored, fresh):
        bank.configure('champion = "ratio"\n' + challenger)
        bank.run(**market())
    assert_same_views(scored, fresh)
    assert_same_views(scored, whole, ["dd_as_published"])


def test_crises_and_sectors_can_be_edited(scored, new_bank):
    tables = market()
    tables["firms"].loc[0, "sector"] = "Drink"
    scored.run(crises=CRISES, firms=tables["firms"])
    fresh = new_bank()
    fresh.run(**tables, crises=CRISES)
    assert_same_views(scored, fresh)
    assert {"Old", "New"} <= set(scored.view("crisis_summary")["crisis"])
    scored.run(crises="name,start,end,tracked\nOld,2018-05-01,2018-06-30,false\n")
    for view in ("crises", "crisis_comparison", "crisis_summary"):
        assert "Old" not in set(scored.view(view)["crisis"])


def test_every_row_has_a_score_or_a_reason(bank):
    tables = market()
    statements, firms, prices = tables["statements"], tables["firms"], tables["prices"]
    statements.loc[statements["firm_id"] == "NA", "shares_outstanding"] = None
    tables["statements"] = statements[statements["firm_id"] != "000002"]
    firms.loc[firms["firm_id"] == "WEAK", "currency"] = "EUR"
    firms.loc[len(firms)] = ["NEW", "No Prices Yet", "USD", None, None]
    tables["prices"] = prices[(prices["firm_id"] != "SLIDE") | (prices["date"] < "2019-09-01")]
    bank.run(**tables)
    watch = bank.view("watchlist").set_index("firm_id")
    assert watch["status"].to_dict() == {
        "CALM": "ok",
        "NA": "no_shares",
        "000002": "no_statement",
        "WEAK": "no_rate",
        "SLIDE": "stale_price",
        "NEW": "no_price",
    }
    assert watch["dd"].dropna().index.tolist() == watch["rank"].dropna().index.tolist() == ["CALM"]
    history = bank.view("dd_history")
    assert len(history) == len(tables["prices"])
    assert (history["dd"].notna() == (history["status"] == "ok")).all()
    for view in ("dd_history", "yearly_summary", "firm_year", "crisis_summary"):
        odd = f"SELECT count(*) FROM bi.{view} v WHERE CAST(v AS text) ~ 'NaN|Infinity'"
        assert bank.value(odd) == 0


def test_a_figure_can_be_traced_to_its_inputs_profile_and_run(scored):
    scored.run(prices=price("CALM", LAST, 48))
    row = scored.query(
        """SELECT s.*, h.equity_value, r.status, m.settings
           FROM bi.dd_history h JOIN bi.dd_sources s USING (firm_id, date, run_id)
           JOIN bi.runs r USING (run_id) JOIN bi.models m USING (model, model_version)
           WHERE firm_id = 'CALM' AND date = :day""",
        day=LAST,
    ).iloc[0]
    assert (row["run_id"], row["status"], row["close"]) == (2, "published", 48)
    assert row["equity_value"] == pytest.approx(48e8)
    assert row["price_source"] == str(scored.folder / "input-1" / "prices.csv")
    assert row["statement_source"].endswith("statements.csv")
    assert row["rate_source"].endswith("rates.csv")
    assert row["statement_loaded_at"] < row["price_loaded_at"]
    assert json.loads(row["settings"])["method"] == "two_equation"


def test_an_old_rate_raises_one_finding(bank):
    tables = market()
    tables["rates"] = tables["rates"][tables["rates"]["date"] <= "2019-08-30"]
    bank.run(**tables)
    found = bank.query("SELECT date FROM bi.quality_findings WHERE check_name = 'stale_rate'")
    assert found["date"].tolist() == [pd.Timestamp("2019-08-30")]


def test_a_champion_that_looks_ahead_says_so(on_eve):
    on_eve.configure("[models.default]\nuse_published_on = false\n")
    assert "before they were public" in on_eve.run(**market()).out
    assert "before they were public" in text_of(on_eve.mails()[0])
    flags = on_eve.query("SELECT looks_ahead FROM bi.models ORDER BY model_version")
    assert flags["looks_ahead"].tolist() == [False, True]


def test_a_tenor_that_stops_casts_doubt_while_it_is_used_whatever_else_is_quoted(bank):
    tables = market()
    year = tables["rates"]
    stopped = year["date"] > "2019-08-30"
    tables["rates"] = pd.concat([year[~stopped], year.assign(tenor="3M")])
    tables["firms"]["currency"] = ["GBp", "GBP", "GBX", "GBP", "USD"]
    tables["rates"] = pd.concat([tables["rates"].assign(currency="GBP"), year])
    bank.run(**tables)
    doubt = bank.view("watchlist").set_index("firm_id")["doubt"].fillna("")
    assert set(doubt.index[doubt.str.contains("stale_rate")]) == {"CALM", "NA", "000002", "SLIDE"}

    bank.run(rates=year[stopped].assign(currency="GBP"))
    assert not bank.view("watchlist")["doubt"].str.contains("stale_rate").any()
    resolved = "SELECT resolved_in_run FROM bi.quality_findings WHERE check_name = 'stale_rate'"
    assert bank.value(resolved) == 2
