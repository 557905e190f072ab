"""Routing, and the mail as a client gets it. No warehouse is needed."""

import csv
import datetime as dt
import email
import email.policy
import io

import numpy as np
import pandas as pd
import pytest

from kmv_etl.alerts import routing, sectors
from kmv_etl.reporting.mail import cause, digest, message, weekly

TODAY = dt.date(2020, 3, 16)
NAMES = [
    '<img src=x onerror="alert(1)"> & <b>Sons</b>',
    'O\'Neil "Quoted" {{ 7 * 7 }}',
    "Line\r\nBcc: thief@example.org\nBreak",
    "=HYPERLINK(1)",
    "=?utf-8?q?x=0ABcc:_thief@example.org?=",
    "บริษัท แสนสิริ จำกัด (มหาชน) และ บริษัทย่อย ทั้งหมด",
    "万科企业 股份有限公司",
]
NO_BORROWERS = pd.DataFrame({"firm_key": [], "counterparty": [], "exposure": []})


def firms_named(names):
    day = pd.Timestamp(TODAY)
    number = np.arange(len(names))
    columns = {
        "firm_id": [f"F{n}" for n in number],
        "name": names,
        "sector": "Banks",
        "date": day,
        "status": "ok",
        "dd": 1.1 + number / 1000,
        "severity": "warning",
        "severity_since": day,
        "dd_severity": "warning",
        "edf_severity": "watch",
        "threshold": 2.0,
        "edf_watch": 0.01,
        "edf_threshold": 0.02,
        "edf_over_peers": 1.0,
        "market_leverage": 0.9,
        "exposure": 1e6 * (1 + number),
        "bank_exposure": 1e6 * (1 + number),
        "group_exposure": 1e6 * (1 + number),
        "undrawn": 0.0,
        "listed": True,
        "edf": 0.02 - number / 1e5,
        "grade": "7",
        "edf_method": "market",
        "edf_stale": False,
        "sector_percentile": 10.0,
        "sector_firms": 600,
    }
    unset = {"other_alerts": None, "doubt": None, "silenced_until": pd.NaT, "defaulted_on": pd.NaT}
    unset |= dict.fromkeys(["reporting_currency", "unconverted", "override_grade", "urgent_alerts"])
    return pd.DataFrame(columns | unset, pd.Index(number + 1, name="firm_key"))


def items_of(firms, rule="threshold"):
    event = {"rule": rule, "event": "entered", "previous": "ok"}
    rows = firms[["date", "severity", "dd", "threshold"]]
    return rows.assign(edf_threshold=np.nan, **event).reset_index()


def received(letter):
    content = message.compose(letter, "kmv@example.org")[1]
    assert content.isascii() and max(map(len, content.splitlines())) < 200
    return email.message_from_bytes(content, policy=email.policy.default)


def digest_of(firms, details=None, rule="threshold"):
    details = details or digest.Details()
    return received(digest.write(items_of(firms, rule), firms, TODAY, details, NO_BORROWERS))


def part(mail, kind):
    return mail.get_body((kind,)).get_content()


def attached(mail):
    (file,) = mail.iter_attachments()
    return list(csv.DictReader(io.StringIO(file.get_content().lstrip("\ufeff"))))


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_the_headers_and_the_plain_part(name):
    mail = digest_of(firms_named([name]))
    line = " ".join(name.split())
    assert mail["Subject"] == f"Credit alert {TODAY}: {line} fell to warning (DD 1.10)"
    assert mail["Bcc"] is None and not mail.defects and line in part(mail, "plain")


def test_five_hundred_breaches_give_a_short_mail_that_loses_none():
    firms = firms_named([*NAMES, *(f"Firm number {n}" for n in range(7, 500))])
    mail = digest_of(firms)
    text, rows = part(mail, "plain"), attached(mail)
    # Gmail clips HTML of over 102 kB.
    assert len(part(mail, "html")) < 40_000 and len(text.splitlines()) < 170
    assert "and 499 more firms" in mail["Subject"] and "And 480 more firms" in text
    assert "Firm number 499" in text and "Firm number 250" not in text
    assert [row["firm_id"] for row in rows] == firms["firm_id"].tolist()
    assert (rows[3]["name"], rows[6]["name"]) == ("'=HYPERLINK(1)", NAMES[6])


def test_a_dead_feed_is_one_short_list_that_names_the_day():
    firms = firms_named([f"Firm {n}" for n in range(300)]).assign(status="stale_price", dd=np.nan)
    text = " ".join(part(digest_of(firms, rule="lost_score"), "plain").split())
    assert f"Prices of 300 stop on {TODAY}" in text and text.count("No price since") == 12


def test_a_sector_that_falls_together_is_said_once():
    peers = pd.DataFrame(
        {
            "sector": ["Banks"] * 8 + ["Food"] * 8 + ["Tiny"] * 4,
            "dd_before": 5.0,
            "dd": [4] * 6 + [5] * 2 + [4] * 5 + [5] * 3 + [1] * 4,
        }
    )
    together = sectors.falling_together(peers)
    assert together.index.tolist() == ["Banks"]
    text = part(digest_of(firms_named(list("ABC")), digest.Details(sectors=together)), "plain")
    assert text.count("fell as a sector") == 1 and "6 of 8 firms" in text


def test_firms_that_stand_out_come_first_and_each_is_set_beside_its_peers():
    firms = firms_named([f"Firm {n}" for n in range(40)]).assign(severity="critical", edf=0.06)
    firms.loc[1, ["edf", "edf_over_peers"]] = 0.015, 10
    firms.loc[2:11, ["severity", "edf", "edf_over_peers"]] = "warning", 0.03, 3
    mail = digest_of(firms)
    text = " ".join(part(mail, "plain").split())
    assert "Firm 1 fell to warning" in mail["Subject"] and "10 stand out from their peers" in text
    assert text.count("Stands out from its peers: its EDF is 3.0 times their median of 1.0%") == 10
    assert text.count("Falls with its peers") == 10 and text.rindex("Stands") < text.index("Falls")
    assert "Does not stand out from its peers" in part(digest_of(firms[:1]), "plain")


def test_a_cause_tells_new_price_moves_from_old_ones():
    def said(vol, new, old):
        parts = {"equity_value": 0, "liabilities": 0, "rates": 0, "volatility": new + old}
        move = {"dd_start": 3, "dd_end": 3 + new + old, "new_moves": new, "old_moves": old}
        then = {"equity_value": 1, "default_point": 1, "total_liabilities": 1, "rate": 0}
        ends = then | {"equity_vol": 0.4}, then | {"equity_vol": vol}
        return cause.in_words(move | parts, *ends, "equity_vol")

    assert said(0.6, -1.1, 0.1) == (
        "Share volatility rose from 40% to 60% on new price moves (−1.00 DD)."
    )
    assert "as old price moves left the window (+1.00" in said(0.3, -0.1, 1.1)


def summary_of(firms, in_alert, today=TODAY):
    alerts = items_of(firms[in_alert]).assign(acknowledged_by=None, after_silence=False)
    week = weekly.Week(today, TODAY, TODAY - dt.timedelta(7), alerts[:0], alerts)
    return received(weekly.write(week, firms, NO_BORROWERS))


def test_the_summary_goes_by_severity_and_then_exposure_and_stays_short():
    firms = firms_named([f"Firm {n:03}" for n in range(500)])
    firms.loc[1, "severity"] = "critical"
    mail = summary_of(firms, firms["dd"] > 0)
    listed = [line.split("] ")[1][:8] for line in part(mail, "plain").splitlines() if "] " in line]
    assert listed[:3] == ["Firm 000", "Firm 499", "Firm 498"] and len(listed) == 25
    assert "500 not acknowledged" in mail["Subject"] and len(attached(mail)) == 500


def test_the_summary_counts_every_default_and_calls_no_easing_new():
    firms = firms_named(list("ABCDEF")).assign(exposure=0.0)
    firms.loc[:4, ["status", "severity"]] = "defaulted", None
    firms.loc[:4, "defaulted_on"] = pd.Timestamp("2019-01-01")
    graded = items_of(firms.loc[5:]).assign(event=["eased", "entered"])
    alerts = pd.concat([items_of(firms.loc[:4], "default").assign(severity="critical"), graded])
    answered = {"acknowledged_by": ["Ann"] * 2 + [None] * 4, "reason": "Lost", "acknowledged_at": 0}
    alerts = alerts.assign(**answered, after_silence=False).reset_index(drop=True)
    week = weekly.Week(TODAY, TODAY, TODAY - dt.timedelta(7), graded, alerts)
    text = " ".join(weekly.write(week, firms, NO_BORROWERS).text.split())
    assert "In default: 4," in text and text.count("Acknowledged by Ann") == 2
    assert f"F4 · Since {TODAY}" in text and f"F5 · New on {TODAY}" in text


def test_a_newcomers_rule_is_called_neither_a_fall_nor_ok():
    firms = firms_named(["Acme"]).assign(severity="ok", other_alerts="thin_cover")
    items = items_of(firms, "thin_cover").assign(
        severity="warning", acknowledged_by=None, after_silence=False
    )
    alert = digest.write(items, firms, TODAY, digest.Details(), NO_BORROWERS)
    week = weekly.Week(TODAY, TODAY, TODAY, items[:0], items)
    for letter in (alert, weekly.write(week, firms, NO_BORROWERS)):
        assert "in alert" in letter.subject and "[IN ALERT] Acme" in letter.text
        assert "thin cover" in letter.text.lower() and "fall" not in letter.text


def test_the_bare_digest_gives_no_figure_for_a_lost_score():
    firms = firms_named(["Acme"]).assign(dd=np.nan)
    assert digest.bare(items_of(firms, "lost_score"), firms, TODAY).text.endswith("DD n/a")


def test_all_clear_is_never_said_of_old_figures():
    firms = firms_named(["Sound"]).assign(severity="ok")
    assert summary_of(firms, [False])["Subject"].endswith("all clear")
    late = summary_of(firms, [False], TODAY + dt.timedelta(20))
    assert late["Subject"].endswith(": figures are 20 days old")


def test_routing_narrows_from_the_fallback_to_sector_firm_and_counterparty():
    firms = firms_named(list("ABCDE")).reset_index()
    firms["sector"] = ["Food", "Banks", "Banks", "Banks", "Banks"]
    firms["officer_email"] = [None, None, "firm@x.org", "firm@x.org", None]
    borrowers = pd.DataFrame(
        [
            ("D1", "F3", "One@x.org; two@x.org"),
            ("E1", "F4", "one@x.org"),
            ("B1", "F1", None),
            ("Private", None, None),
        ],
        columns=["name", "firm_id", "officer_email"],
    ).assign(exposure=1.0)
    by_sector = {"Banks": "banks@x.org"}
    # What is lent to a firm itself, beside its borrowers, needs an officer too.
    routes = routing.route(firms, borrowers, by_sector, "all@x.org")
    assert set(routes.loc[routes["firm_key"] == 5, "officer"]) == {"banks@x.org", "one@x.org"}
    routes = routing.route(firms.assign(exposure=1.0), borrowers, by_sector, "all@x.org")
    assert routes.fillna({"firm_key": 0}).groupby("firm_key")["officer"].agg(set).to_dict() == {
        0: {"all@x.org"},
        1: {"all@x.org"},
        2: {"banks@x.org"},
        3: {"firm@x.org"},
        4: {"firm@x.org", "one@x.org", "two@x.org"},
        5: {"one@x.org"},
    }


def test_defaults_come_first_and_the_subject_names_them():
    firms = firms_named(["Sinking", "Gone", "Gone Too"])
    firms.loc[[2, 3], ["status", "dd", "severity"]] = "defaulted", np.nan, None
    firms.loc[[2, 3], "defaulted_on"] = pd.Timestamp(TODAY)
    failed = items_of(firms[1:], "default").assign(severity="critical")
    items = pd.concat([items_of(firms[:1]), failed], ignore_index=True)
    letter = digest.write(items, firms, TODAY, digest.Details(), NO_BORROWERS)
    assert letter.subject.endswith(": Gone has defaulted, as has Gone Too; news of 1 more firm")
    assert letter.text.index("Gone Too") < letter.text.index("Sinking")


def test_an_officers_own_exposure_is_told_apart_from_the_banks():
    text = part(digest_of(firms_named(["Acme"]).assign(exposure=2e5)), "plain")
    assert "200,000 on your borrowers (the bank's is 1.0m)" in " ".join(text.split())
