"""The real nightly DAG, from tickers to scores."""

import os
import subprocess

from tests.market import LAST
from tests.vendors import listed
from tests.vendors.loopback import FRED_KEY, TOKEN, Answer


def test_the_nightly_dag_goes_from_tickers_to_scores_and_shows_no_key(
    bank, server, own_home, kmv_program
):
    listed.serve(server)
    server.misbehave(Answer(f"<html>No plan for {TOKEN} covers it</html>", 400), "/daily/NA/")
    server.misbehave(Answer(f"Busy, {FRED_KEY}", 503), "/fred", times=1)
    bank.configure(listed.settings(server, "sec", "tiingo", "fred"))
    bank.env |= {"KMV_HOME": str(own_home), "KMV_FRED_KEY": FRED_KEY}
    bank.kmv("firms", "add", *listed.CIKS)

    done = subprocess.run(
        [*kmv_program, "airflow", "dags", "test", "kmv_nightly"],
        env=os.environ | bank.env,
        cwd=bank.folder,
        capture_output=True,
        text=True,
    )
    log = done.stdout + done.stderr
    assert done.returncode == 0, log[-3000:]
    assert bank.value("SELECT status FROM bi.runs WHERE kind = 'nightly'") == "published"
    firms = bank.query("SELECT firm_id, status, date::text FROM bi.watchlist ORDER BY 1")
    assert firms.fillna("").to_numpy().tolist() == [
        ["CALM", "ok", LAST],
        ["NA", "no_price", ""],
        ["SLIDE", "ok", LAST],
    ]
    assert "No plan for *** covers it" in log
    files = [*own_home.glob("airflow/logs/**/*"), *own_home.glob("outbox/*")]
    written = "".join(path.read_text(errors="replace") for path in files if path.is_file())
    shown = log + written + listed.everything_stored(bank)
    assert TOKEN not in shown and FRED_KEY not in shown
