"""Whatever the nights bring, no officer is left believing that a firm is better than it is."""

import re

import numpy as np
import pandas as pd
import pytest

from kmv_etl.alerts.state import LEVELS
from tests.bank import text_of
from tests.market import EVE, close_on, market

NIGHTS = 14
DAYS = pd.bdate_range(EVE, periods=140)[1:]
NAMES = dict(market()["firms"][["firm_id", "name"]].to_numpy())
OFFICERS = {"Food": "food@example.org", "Metals": "metals@example.org"}
_ITEMS = """SELECT run_id, message_id, recipient, firm_key, rule, date, severity, event
            FROM kmv.outbox_item JOIN kmv.outbox USING (mail_id) ORDER BY mail_id"""
_BEFORE = """SELECT w.* FROM kmv.run r, kmv.watchlist(r.run_id, r.as_of) w
             WHERE r.run_id = :run - 1 AND firm_key = :firm"""


def future(random):
    """Simulated closes with crashes, rallies and halts."""
    firms = []
    for firm in NAMES:
        moves = random.normal(0, 0.015, len(DAYS))
        moves += random.choice([-0.5, 0, 0.25], len(DAYS), p=[0.03, 0.95, 0.02])
        volume = np.full(len(DAYS), 1000)
        if random.random() < 0.5:
            halt = slice(start := random.integers(40), start + random.integers(4, 20))
            moves[halt] = volume[halt] = 0
        close = (close_on(firm, EVE) * np.exp(moves.cumsum())).round(4)
        firms.append(
            pd.DataFrame({"firm_id": firm, "date": DAYS, "close": close, "volume": volume})
        )
    return pd.concat(firms, ignore_index=True)


def last_told(mails, officer, name):
    """The badge beside the firm in the last mail that reached its officer and names it."""
    texts = [text_of(mail) for mail in mails if mail["To"] == officer]
    badges = [badge for text in texts for badge in re.findall(rf"\[([A-Z ]+)] {name}", text)]
    # The mail of the first run told of WEAK.
    return badges[-1].lower() if badges else "warning" if name == NAMES["WEAK"] else "ok"


def check(bank, mails):
    for firm in bank.view("watchlist").itertuples():
        told = last_told(mails, OFFICERS[firm.sector], firm.name)
        assert (told == "defaulted") == (firm.status == "defaulted"), (firm, told)
        if firm.severity in ("warning", "critical") and pd.isna(firm.silenced_until):
            assert LEVELS.get(told, 0) >= LEVELS[firm.severity], (firm, told)
    items = bank.query(_ITEMS)
    said = items[["date", "severity"]].assign(over=items["event"] == "over")
    before = said.groupby([items[name] for name in ("recipient", "firm_key", "rule")]).shift()
    for item in items[(said == before).all(axis=1)].itertuples():
        # Only an alert that had gone, and that a correction or a cure has brought back.
        was = bank.query(_BEFORE, run=item.run_id, firm=item.firm_key).iloc[0]
        gone = item.rule not in str(was["other_alerts"]) and item.rule != "threshold"
        assert was["status"] == "defaulted" or (gone and item.event == "correction"), item
    assert sorted(mail["Message-ID"] for mail in mails) == sorted(
        set(items.query("run_id > 1")["message_id"])
    )


@pytest.mark.parametrize("seed", range(2))
def test_what_was_last_told_is_no_milder_than_the_watch_list(seed, on_eve, smtp):
    random, bank, at = np.random.default_rng(seed), on_eve, 0
    bank.configure("[alerts.officers]\n" + "".join(f'{s} = "{to}"\n' for s, to in OFFICERS.items()))
    bank.env["KMV_SMTP_URL"], true = smtp.url, future(random)
    for _ in range(NIGHTS):
        at += random.choice([1, 1, 3, 9])
        day, firm = DAYS[at - 1], random.choice(list(NAMES))
        # The whole series comes each night, so it also corrects last night's bad tick.
        prices, tables = true[true["date"] <= day].copy(), {}
        match random.choice(
            ["tick", "stall", "default", "silence", "none"], p=[0.3, 0.2, 0.15, 0.1, 0.25]
        ):
            case "tick":
                tick = random.choice(prices.index[prices["firm_id"] == firm])
                prices.loc[tick, "close"] *= random.choice([0.4, 2.5])
            case "stall":
                prices = prices[prices["firm_id"] != firm]
            case "default":
                cured_on = random.choice([None, day + pd.Timedelta(days=12)])
                tables["defaults"] = pd.DataFrame(
                    [{"firm_id": firm, "date": day, "kind": "missed payment", "cured_on": cured_on}]
                )
            case "silence":
                until = (day + pd.Timedelta(days=10)).date()
                bank.kmv("alerts", "silence", firm, "--until", until, "--reason", "Known")
        if outage := random.random() < 0.25:
            smtp.stop()
        bank.run(prices=prices, **tables)
        if outage:
            smtp.start()
        else:
            check(bank, smtp.mails)
    assert len(smtp.mails) > 4
