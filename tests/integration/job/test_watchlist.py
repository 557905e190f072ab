"""The watch list of any run and day comes from the function behind bi.watchlist."""

import pandas as pd

from tests.market import CRASH, EVE, known_by, market, price


def shown(bank):
    return bank.query("SELECT * FROM bi.watchlist")


def listed(bank, run_id, day, like):
    query = "SELECT * FROM kmv.watchlist(:id, :day) ORDER BY rank, firm_id"
    return bank.query(query, id=run_id, day=day)[like.columns]


def test_each_past_run_keeps_the_list_that_its_readers_last_saw(on_eve):
    seen = [shown(on_eve)]
    on_eve.run(prices=price("CALM", CRASH, 0.5) + f"SLIDE,{CRASH},26\n")
    on_eve.kmv("alerts", "silence", "WEAK", "--reason", "Known")
    seen.append(shown(on_eve))
    assert seen[1]["doubt"].notna().any() and seen[1]["silenced_until"].notna().any()

    later = market()
    later["firms"] = later["firms"].assign(name="Renamed", exposure=1.0, tracked=[0, 1, 1, 1, 1])
    on_eve.configure("[alerts]\nwatch = 9\n[models.default]\nlong_term_weight = 1.0\n")
    on_eve.run(**later, defaults="firm_id,date,kind\nNA,2019-09-02,late news\n")
    on_eve.kmv("alerts", "silence", "WEAK", "--lift", "--reason", "Over")
    for run_id, (day, then) in enumerate(zip((EVE, CRASH), seen, strict=True), start=1):
        pd.testing.assert_frame_equal(listed(on_eve, run_id, day, then), then)


def test_a_backfilled_day_has_the_list_of_a_warehouse_that_stopped_on_it(whole, new_bank):
    stopped = new_bank()
    stopped.run(**known_by(market(), CRASH))
    then = shown(stopped)
    assert then["other_alerts"].notna().any() and not then.equals(shown(whole))
    pd.testing.assert_frame_equal(listed(whole, 1, CRASH, then), then, rtol=1e-9)
