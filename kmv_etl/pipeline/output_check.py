"""Check a run's rates and scores before readers see them, against those that readers have now."""

import pandas as pd

from kmv_etl.domain.runs import Run
from kmv_etl.domain.scores import STALE_PRICE_DAYS
from kmv_etl.domain.units import major_unit
from kmv_etl.pipeline import stale_rates
from kmv_etl.quality import output, rate_levels
from kmv_etl.warehouse import facts, findings, models, scores
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.models import Model

#: Over a longer time, statements and rates may rightly move a whole market.
_SPAN = pd.Timedelta(days=35)
_OPPOSITE = {output.FELL: output.ROSE, output.ROSE: output.FELL}


def check(tx: Transaction, run: Run, last_run: int, scores_changed: bool) -> None:
    champion = models.of_run(tx, run.run_id)[0]
    stale_rates.end_doubts(tx, run, champion.profile)
    # A rate that leaps has one finding, which puts every firm of its currency in doubt.
    assert run.as_of and run.load_id is not None
    rates = facts.read(tx, "rates", last=run.as_of, load_id=run.load_id)
    findings.replace(
        tx, run.run_id, "rates", "rate_jump", rate_levels.jumps(rates, champion.profile)
    )
    if scores_changed:
        _check_scores(tx, run, last_run, champion)


def _check_scores(tx: Transaction, run: Run, last_run: int, champion: Model) -> None:
    """Record what is wrong with the tracked firms' latest scores, singly and market by market."""
    assert run.as_of and run.market_day and run.load_id is not None
    firms = facts.firms(tx, load_id=run.load_id).set_index("firm_key")
    days = pd.Series(pd.Timestamp(run.as_of), firms.index[firms["tracked"].fillna(True)])
    now = _scored(tx, run.run_id, champion, days).join(firms[["firm_id", "currency"]])
    findings.replace(tx, run.run_id, "scores", output.IMPOSSIBLE, output.impossible(now))

    now = now[(pd.Timestamp(run.market_day) - now["date"]).dt.days <= STALE_PRICE_DAYS]
    then = _scored(tx, last_run, champion, now["date"])
    then = then[then["date"] >= now["date"].reindex(then.index) - _SPAN]
    # A first run, a new model and a long gap leave nothing recent to compare with but its own past.
    if len(unseen := now.index.difference(then.index)):
        then = pd.concat([then, _scored(tx, run.run_id, champion, now.loc[unseen, "date"] - _SPAN)])
        then = then[then["date"] >= now["date"].reindex(then.index) - 2 * _SPAN]
    now = now.loc[then.index]
    market = output.markets_of(now["currency"].map(lambda code: major_unit(code)[0]))
    now = now.assign(market=market, dd_before=then["dd"], unexplained=0.0)
    # Only a jump needs explaining, so an ordinary night reads no history and solves nothing.
    jumped = now.index[
        output.widespread(market, output.in_jumps(now["dd"] - then["dd"], then["dd"]))
    ]
    if len(jumped):
        now.loc[jumped, "unexplained"] = _unexplained(
            tx, run, champion, then.loc[jumped], now.loc[jumped]
        )
    _record_jumps(tx, run.run_id, output.market_jumps(now))


def _scored(tx: Transaction, run_id: int, champion: Model, until: pd.Series) -> pd.DataFrame:
    rows = scores.last(tx, run_id, champion.model_id, until)
    return rows[rows["status"] == "ok"].assign(run_id=run_id)


def _unexplained(
    tx: Transaction, run: Run, champion: Model, then: pd.DataFrame, now: pd.DataFrame
) -> pd.Series:
    # This loads numba.
    from kmv_etl.model.unexplained import unexplained

    def log_price(ends: pd.DataFrame) -> pd.Series:
        """Both sides start from one earlier day, so that a corrected close counts as a move."""
        sums = []
        for run_id, own in ends.groupby("run_id"):
            assert run.as_of
            since = then.loc[own.index, "date"] - _SPAN
            days = scores.read(tx, run_id, champion.model_id, since, ["price_return"], run.as_of)
            days = days[days["date"].to_numpy() <= own["date"].reindex(days["firm_key"]).to_numpy()]
            sums.append(days.groupby("firm_key")["price_return"].sum())
        return pd.concat(sums).reindex(ends.index)

    change = unexplained(then, now, log_price(now) - log_price(then), champion.profile.horizon)
    return output.in_jumps(change, then["dd"])


def _record_jumps(tx: Transaction, run_id: int, found: pd.DataFrame) -> None:
    """A jump back is the correction of one that nobody has confirmed, and ends it."""
    for label, jump in found.iterrows():
        earlier = findings.unconfirmed(tx, [_OPPOSITE[jump["check_name"]]])
        if undone := earlier.index[earlier["currency"] == jump["currency"]].tolist():
            findings.resolve_each(tx, run_id, undone[-1:])
        else:
            findings.record(tx, run_id, found.loc[[label]])
