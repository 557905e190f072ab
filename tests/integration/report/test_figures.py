"""The report agrees with the warehouse, and a dated one knows nothing of what came later."""

import re

import numpy as np
import pandas as pd
import pytest

from kmv_etl.pipeline import nightly
from kmv_etl.reporting.section import Section
from kmv_etl.reporting.site import payload, thinning
from kmv_etl.services import report, report_block
from tests.market import CRASH, EVE, LAST, close_on, known_by, market, price
from tests.report_pages import day_number, report_of


def assert_agree(shown, stored, names):
    for name in names:
        assert shown[name].astype(float).to_dict() == pytest.approx(
            stored[name].astype(float).to_dict(), rel=1e-6, nan_ok=True
        ), name


def test_the_watch_list_is_that_of_the_warehouse(odd_bank, latest):
    stored = odd_bank.query("SELECT * FROM bi.watchlist").set_index("firm_id")
    shown = latest.firms.rename(
        columns={"leverage": "market_leverage", "percentile": "sector_percentile"}
    )
    assert list(shown.index) == list(stored.index)
    assert set(shown["status"]) == {"ok", "defaulted", "no_price", "suspended"}
    for name in ("name", "status", "severity"):
        assert shown[name].fillna("").tolist() == stored[name].fillna("").tolist()
    assert_agree(
        shown, stored, ["dd", "pd", "rank", "exposure", "market_leverage", "sector_percentile"]
    )
    assert shown["suspect"].tolist() == stored["doubt"].notna().tolist()
    assert shown.loc["000002", "suspect"]
    rules = latest.table("open_alerts").query("rule != 'threshold'").groupby("firm_key")["rule"]
    others = shown["firm_key"].map(rules.agg(lambda names: ", ".join(sorted(names))))
    assert others.dropna().to_dict() == stored["other_alerts"].dropna().to_dict() != {}


def test_changes_and_their_causes_are_those_of_the_history(odd_bank, latest):
    query = "SELECT date, dd FROM bi.dd_history WHERE firm_id = 'SLIDE' ORDER BY date"
    dd, slide = odd_bank.query(query).set_index("date")["dd"], latest.firms.loc["SLIDE"]
    # Thirty days before the last is a Saturday.
    assert slide["dd_30"] == pytest.approx(dd[LAST] - dd["2019-08-30"])
    assert slide["price_30"] == pytest.approx(
        close_on("SLIDE", LAST) / close_on("SLIDE", "2019-08-30") - 1
    )
    cause = latest.details("causes").set_index("firm_key").loc[slide["firm_key"]]
    parts = cause[["equity_value", "volatility", "liabilities", "rates"]]
    assert parts.sum() == pytest.approx(slide["dd_30"], abs=0.02)
    assert latest.chart("SLIDE").dropna().to_dict() == pytest.approx(
        dd.dropna().to_dict(), abs=0.005
    )


def test_the_comparisons_are_those_of_the_warehouse(odd_bank, latest):
    for table, view, key in [
        ("years", "yearly_summary", ["year", "sector"]),
        ("crisis_summary", "crisis_summary", ["crisis", "sector"]),
    ]:
        stored = odd_bank.view(view).set_index(key)
        assert len(stored) > 3
        assert_agree(latest.table(table).set_index(key), stored, stored.columns)


def test_the_size_of_a_block_changes_no_figure(odd_bank, latest, monkeypatch):
    monkeypatch.setattr(report, "_FIRMS_IN_A_BLOCK", 1)
    split = report_of(odd_bank)
    assert len(split.blocks) == 6
    pd.testing.assert_frame_equal(
        split.firms.drop(columns="block"), latest.firms.drop(columns="block")
    )
    assert split.figures["years"] == latest.figures["years"]
    assert split.chart("WEAK").equals(latest.chart("WEAK"))


def test_firms_that_are_no_longer_tracked_are_left_off_the_list(new_bank, odd_bank, monkeypatch):
    monkeypatch.setattr(report, "_FIRMS_IN_A_BLOCK", 2)
    bank = new_bank(like=odd_bank)
    firms = bank.query("SELECT firm_id, name, currency FROM bi.firms")
    bank.run(firms=firms.assign(tracked=firms["firm_id"] == "SLIDE"))
    assert report_of(bank).firms.index.tolist() == ["SLIDE"]
    bank.run(firms=firms.assign(tracked=False))
    assert report_of(bank).firms.empty
    for command in (["list"], ["summary", "--preview"]):
        bank.kmv("alerts", *command)


def test_a_backfilled_day_shows_nothing_that_came_after_it(odd_bank, latest):
    dated = report_of(odd_bank, "--date", EVE)
    for later in ("Last straw", "Long autumn", "2019-09-24", "Not Yet Listed", '"bankruptcy"'):
        assert later in latest.text and later not in dated.text
    assert "Winter squeeze" in dated.text and "Crisis since 2019-08-01" in dated.text
    assert dated.firms.loc["NA", "status"] == "ok"
    assert dated.firms.loc["SLIDE", "severity"] == "ok"
    assert dated.chart("SLIDE").index.max() == pd.Timestamp(EVE)
    assert LAST not in dated.text and 'id="studies"' not in dated.text

    dates = {"date", "since", "start", "end", "defaulted_on", "from_date", "period_end"}
    dates |= {"trough_date", "recovered_on"}
    tables = [
        t for part in (dated.figures, *dated.blocks) for t in part.values() if type(t) is dict
    ]
    days = [day for table in tables for name in dates & set(table) for day in table[name] if day]
    assert max(days) == day_number(EVE)


def test_a_past_day_reads_as_it_did_that_night_whatever_was_loaded_since(bank):
    early = known_by(market(), EVE)
    frozen = (early["prices"]["firm_id"] == "NA") & (early["prices"]["date"] > "2019-08-20")
    bank.run(**early | {"prices": early["prices"].assign(close=lambda p: p.close.mask(frozen, 50))})
    that_night = report_of(bank)
    assert that_night.firms.loc["NA", "suspect"]
    bank.run(prices=price("CALM", EVE, 30))
    assert report_of(bank).firms.loc["CALM", "dd"] < that_night.firms.loc["CALM", "dd"] - 1

    bank.configure("[alerts]\nwatch = 9\n[models.default]\nlong_term_weight = 1.0\n")
    later = market()
    later["firms"] = later["firms"].assign(name="Renamed", exposure=1.0)
    bank.run(**later, defaults="firm_id,date,kind\nWEAK,2019-09-02,late news\n")
    dated = report_of(bank, "--date", EVE)
    assert dated.published == that_night.published
    assert "as first published, by run 1," in dated.text
    assert 'id="studies"' in that_night.text and 'id="studies"' not in dated.text
    # A Sunday has Friday's figures, and Monday the next run's.
    assert report_of(bank, "--date", "2019-09-15").firms["dd"].equals(dated.firms["dd"])
    assert report_of(bank, "--date", CRASH).firms.loc["WEAK", "status"] == "defaulted"


def test_simulated_data_old_figures_and_a_failed_run_are_announced(bank, latest):
    assert "Nothing has been published" in bank.kmv("report", "--out", "r.html", code=1).err
    nightly.run(bank.job(), bank.write(**known_by(market(), "2018-01-10")), kind="demo")
    bank.run(prices="firm_id,date\nCALM,2018-01-11\n", code=1)
    page = report_of(bank)
    assert set(page.firms["status"]) == {"short_history"}
    assert "The last run failed" in page.text and "Out of date" in page.text
    assert "Simulated data" in page.text and "Simulated data" not in latest.text


def test_a_study_is_shown_as_text_and_a_picture_with_the_caveat_on_pd(odd_bank, monkeypatch):
    rows = pd.DataFrame({"<b>": ["<i>", None], "year": [2008, 2009], "mean_pd": [0.00012, np.nan]})
    study = Section("A <u>study", "About it.", {"Its table": rows}, "<svg><script/></svg>")
    monkeypatch.setattr(report, "sections", lambda _tx: [study])
    shown = report_of(odd_bank).text.partition('id="studies"')[2].partition("</section>")[0]
    for text in ("&lt;i&gt;", ">2008<", ">0.00012<", "data:image/svg+xml", "risk-neutral"):
        assert text in shown
    assert not re.search("<(b|i|u|script)[>/]", shown)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["--out", "r.html", "--date", "2019-10-01"], f"The figures reach {LAST}"),
        (["--out", "r.html", "--date", "2001-01-01"], "No firm has a score on or before"),
        (["--out", "."], "is not a file"),
    ],
)
def test_a_wrong_call_is_explained(odd_bank, arguments, says):
    assert says in odd_bank.kmv("report", *arguments, code=2).err


def test_an_interrupted_report_leaves_the_last_one_in_place(odd_bank, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (out := tmp_path / "report.html").write_text("yesterday")
    monkeypatch.setattr(report_block.payload, "block", interrupt)
    with pytest.raises(KeyboardInterrupt):
        report.write_report(odd_bank.job(), out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday"]


@pytest.mark.parametrize("seed", range(20))
def test_thinning_keeps_every_lone_crash_and_hole_and_the_newest_days(seed):
    random = np.random.default_rng(seed)
    days = int(random.integers(700, 6000))
    dd, cover = 5 + random.normal(0, 0.1, days), 1 + random.normal(0, 0.01, days)
    crash, other, squeeze, hole = random.choice(days // 50, 4, replace=False) * 50 + seed
    dd[[crash, other, hole]], cover[squeeze] = (-1, 2, np.nan), 0.1
    kept = thinning.keep(dd, cover, 600)
    assert {0, crash, other, squeeze, hole, *range(days - 150, days)} <= set(kept)
    assert len(kept) <= 602 and (np.diff(kept) > 0).all()


def test_the_charts_of_5000_firms_for_ten_years_take_under_16_mb():
    random, days, firms = np.random.default_rng(1), pd.bdate_range("2010", "2020"), 20

    def walk(step):
        return random.normal(0, step, (firms, len(days))).cumsum(axis=1).ravel()

    history = pd.DataFrame(
        {
            "firm_key": np.repeat(np.arange(firms), len(days)),
            "date": np.tile(days, firms),
            "dd": 5 + walk(0.06),
            "asset_value": 1e9 * np.exp(walk(0.02)),
            "default_point": 5e8 * np.exp(walk(0.01).round(1)),
            "stale": False,
            "method": 0,
        }
    )
    history["edf"] = 0.05 * np.exp(-0.7 * history["dd"])
    assert len(payload.block(history, {}, thinning.allowance(5000))) * 5000 / firms < 16e6


def test_a_finding_stays_out_of_a_backfilled_day_until_all_that_it_says_has_happened(bank):
    tables = market()
    late = {
        "firm_id": "CALM",
        "period_end": pd.Timestamp("2019-01-15"),
        "published_on": pd.Timestamp("2019-09-20"),
    }
    tables["statements"].loc[99] = late | {"total_liabilities": -1}
    bank.run(**tables)
    assert "below 0" not in report_of(bank, "--date", "2019-09-19").text
    assert "below 0" in report_of(bank, "--date", "2019-09-20").text
