import pytest

from tests.integration.warehouse.conftest import as_user
from tests.market import CRASH, EVE, LAST, market, price

ON_EVE = f"date = '{EVE}' AND firm_key = (SELECT firm_key FROM kmv.firm_key WHERE firm_id = 'NA')"


def test_every_past_run_follows_from_the_inputs_that_it_had(guarded):
    bank = as_user(guarded, "kmv_writer")
    bank.run("--to", CRASH, **market())
    bank.run("--from", LAST, prices=price("SLIDE", "2019-03-01", 30))
    bank.configure('[models.default]\nmethod = "iterated"')
    bank.run()
    assert "2,225 scores up to 2019-09-13 recomputed, 0 differ" in bank.kmv("verify", 1).out
    for run_id in (2, 3):
        assert ", 0 differ" in bank.kmv("verify", run_id).out
    assert "Run 4: 2,280 scores" in bank.kmv("verify").out
    assert "No run 5" in bank.kmv("verify", 5, code=2).err
    assert "no score from" in bank.kmv("verify", "--from", "2020-01-01", code=2).err


@pytest.mark.parametrize(
    ("change", "column"),
    [
        (f"UPDATE kmv.score SET dd = dd + 1e-6 WHERE {ON_EVE}", "dd"),
        (f"UPDATE kmv.score SET status = 2 WHERE {ON_EVE}", "no_statement"),
        (f"UPDATE kmv.score SET rate_date = NULL WHERE {ON_EVE}", "rate_date"),
        (f"DELETE FROM kmv.score WHERE {ON_EVE}", "rows"),
        (f"UPDATE kmv.prices SET close = close * 1.01 WHERE {ON_EVE}", "dd"),
    ],
)
def test_a_figure_or_a_fact_that_was_tampered_with_is_caught(guarded, change, column):
    guarded.query(f"{change} RETURNING 1")
    said = guarded.kmv("verify", code=1).out
    assert ", 1 differ" in said
    assert {"NA", EVE, column} <= set(said.splitlines()[-1].split())
