"""The whole job on real markets, against values that were worked out independently."""

import pytest

from benchmarks.edf_evidence import BEFORE_DEFAULT, auc, cross_validated, level
from kmv_etl.credit.edf import model_file
from kmv_etl.services import edf_models
from tests.bank import PUBLISHED, text_of
from tests.real_data import real

FIRST_BELOW_2 = """SELECT firm_id, CAST(min(date) AS text) AS day FROM bi.dd_history
                   WHERE dd < 2 AND date >= '2005-01-01' GROUP BY 1"""


def loaded(new_bank, name):
    bank = new_bank()
    assert "Rows quarantined: 0 " in bank.run("--input", real(name)).out
    return bank


@pytest.fixture(scope="module")
def us_financials(new_bank):
    return loaded(new_bank, "us_financials")


@pytest.fixture(scope="module")
def us_defaults(new_bank):
    return loaded(new_bank, "us_defaults_2015")


def test_us_financials_gives_the_known_values(us_financials):
    bank = us_financials
    lehman = bank.query("SELECT * FROM bi.dd_history WHERE firm_id = 'LEH' AND date = '2008-06-30'")
    known = {
        "equity_vol": 0.806683,
        "rate": 0.0236,
        "asset_vol": 0.017687,
        "dd": 0.936187,
        "dd_merton": 0.936187,
        "dd_kmv": 0.937176,
    }
    assert lehman.loc[0, list(known)].to_dict() == pytest.approx(known, abs=5e-7)
    assert lehman.loc[0, "asset_value"] == pytest.approx(755_979_758_319, abs=1)
    assert str(lehman.loc[0, "period_end"].date()) == "2008-03-31"
    first = bank.query(FIRST_BELOW_2).set_index("firm_id")["day"]
    assert first[["FMCC", "FNMA", "LEH", "AIG"]].tolist() == [
        "2007-11-30",
        "2007-11-30",
        "2008-03-14",
        "2008-07-24",
    ]
    share = "SELECT avg(CAST(dd < 2 AS int)) FROM bi.dd_history WHERE date BETWEEN :a AND :b"
    assert bank.value(share, a="2004-01-01", b="2007-06-30") == 0
    assert round(bank.value(share, a="2009-01-01", b="2009-12-31"), 2) == 0.95
    mean = "SELECT avg(edf) FROM bi.edf_history WHERE extract(year FROM date) = :year"
    assert bank.value(mean, year=2005) < 0.002 and bank.value(mean, year=2009) > 0.02
    crashes = """SELECT count(*) FROM bi.dd_history WHERE status = 'ok' AND price_return < -2
                 AND (firm_id, date) IN (('LEH', '2008-09-15'), ('FNMA', '2008-09-08'))"""
    assert bank.value(crashes) == 2
    late = """SELECT count(*) FROM bi.alerts a JOIN bi.watchlist USING (firm_id)
              WHERE a.date >= defaulted_on AND rule <> 'default' AND event <> 'lapsed'"""
    assert bank.value(late) == 0


def test_on_daily_prices_the_edf_has_the_level_of_the_defaults_and_is_what_the_command_fits(
    us_defaults,
):
    assert model_file.shipped().version in us_defaults.kmv("edf", "fit", "--out", "again.toml").out
    every = cross_validated(edf_models.own_record(us_defaults.job()))
    # Before August the data has too few months of prices and statements to fit `iterated`.
    for rows, least in ((every, 0.97), (every[every["date"] >= "2015-08"], 0.98)):
        for edf in (rows["by_edf_dd"], rows["by_dd"]):
            failed, high = rows["failed"].to_numpy(), (edf > 0.05).to_numpy()
            assert auc(edf, failed) >= least
            assert (
                1 / 1.3 < level(edf, failed) < 1.3
                and 1 / 1.3 < level(edf[high], failed[high]) < 1.3
            )


def test_the_edf_warns_of_the_failures_of_2008_and_calms_down_after_them(us_financials):
    rows = us_financials.query(BEFORE_DEFAULT)
    assert auc(rows["edf"], rows["failed"].to_numpy(bool)) >= 0.89
    edf = rows.set_index(["firm_id", "date"])["edf"]
    assert edf["LEH", "2008-09-12"] > 0.3 and edf["AIG", "2008-09-12"] > 0.1
    assert max(edf["BAC", "2009-12-31"], edf["USB", "2009-12-31"]) < 0.01
    assert rows.loc[rows["date"].dt.year == 2005, "edf"].mean() < 0.002
    # Only new shares or a leap in the price halve an EDF, and never a return that leaves a window.
    value = us_financials.view("dd_history").set_index(["firm_id", "date"])["equity_value"]
    halved = edf.groupby("firm_id").pct_change() <= -0.5
    assert (value.groupby("firm_id").pct_change()[halved.index[halved]] > 0.2).all()


def first_told(bank):
    """The events that are mailed, each firm's first day among them, and the days of failure."""
    events = bank.query(
        """SELECT firm_id, date FROM bi.alerts
           WHERE event IN ('entered', 'worsened') AND severity IN ('warning', 'critical')
             AND rule NOT IN ('default', 'lost_score') AND date >= '2004-01-01'"""
    )
    failed = bank.view("watchlist").set_index("firm_id")["defaulted_on"].dropna()
    return events, events.groupby("firm_id")["date"].min(), failed


def test_the_calm_years_are_silent_and_2008_tells_of_its_failures_before_most_others(us_financials):
    _, first, failed = first_told(us_financials)
    ahead = (failed - first[failed.index]).dt.days
    assert str(first.min()) > "2007-07" and (first.drop(failed.index) < failed.min()).sum() <= 8
    assert ahead["AIG"] >= 50 and ahead.drop("AIG").min() >= 180
    out = us_financials.query(
        """SELECT firm_id FROM kmv.head, kmv.watchlist(run_id, '2008-09-05')
           WHERE edf > 0.02 AND edf_over_peers >= 3"""
    )
    assert set(out["firm_id"]) == set(failed.index)


def test_a_broad_market_gets_a_fifth_less_mail_than_by_dd_alone_and_no_later(us_defaults):
    events, first, failed = first_told(us_defaults)
    assert len(events) <= 0.8 * 2156
    assert ((failed - first.reindex(failed.index)).dt.days >= 120).sum() >= 36


def test_us_corporates_gives_the_known_values(bank):
    bank.run("--input", real("us_corporates"))
    chk = "SELECT dd FROM bi.dd_history WHERE firm_id = 'CHK' AND date = '2016-02-11'"
    assert (
        4 <= bank.view("alerts").query("rule == 'price_fall' and event == 'entered'").shape[0] <= 8
    )
    worst = "SELECT firm_id FROM bi.edf_history WHERE date = '2016-02-11' ORDER BY edf DESC LIMIT 3"
    assert "CHK" in set(bank.query(worst)["firm_id"])
    assert bank.value(chk) == pytest.approx(0.871547, abs=5e-7)
    assert bank.query(FIRST_BELOW_2).set_index("firm_id")["day"].to_dict() == {
        "CHK": "2015-08-21",
        "FCX": "2015-08-27",
        "WMB": "2016-01-13",
        "MRO": "2016-02-23",
    }


def test_each_default_of_2008_is_mailed_on_its_day(bank):
    bank.run("--input", real("us_financials"), "--to", "2008-09-05")
    failures = {
        "2008-09-06": ["Fannie Mae", "Freddie Mac"],
        "2008-09-14": [],
        "2008-09-15": ["Lehman Brothers"],
        "2008-09-16": ["American International"],
    }
    for day, names in failures.items():
        before = len(bank.mails())
        bank.run("--to", day)
        subject = " ".join(mail["Subject"] for mail in bank.mails()[before:])
        assert all(name in subject for name in names) and ("defaulted" in subject) == bool(names)


def test_after_a_gap_of_years_no_alert_that_has_ended_is_told_as_standing(bank):
    bank.run("--input", real("us_financials"), "--to", "2008-03-17")
    bank.run()
    digest = bank.mails()[-1]
    assert "defaulted" in digest["Subject"] and "fell to critical" not in text_of(digest).lower()


def test_march_2008_mails_the_agencies_and_then_lehman_once(bank, smtp):
    bank.env["KMV_SMTP_URL"] = smtp.url
    folder = real("us_financials")
    bank.run("--input", folder, "--to", "2008-03-13")
    (first,) = smtp.mails
    assert "Fannie Mae" in text_of(first) and "Freddie Mac" in text_of(first)
    assert "Lehman" not in text_of(first)

    bank.run("--input", folder, "--to", "2008-03-14")
    _, second = smtp.mails
    assert "Lehman Brothers" in second["Subject"] and "Fannie" not in text_of(second)

    before = {name: bank.query(f"SELECT * FROM bi.{name} ORDER BY 1, 2, 3") for name in PUBLISHED}
    bank.run("--input", folder, "--to", "2008-03-14")
    assert len(smtp.mails) == 2
    for name, rows in before.items():
        assert rows.equals(bank.query(f"SELECT * FROM bi.{name} ORDER BY 1, 2, 3")), name
