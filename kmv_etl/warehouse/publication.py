"""What one run published, cut off at one day. The report reads nothing else.

The `bi` views show the last publication. These queries take the run and the day as arguments.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kmv_etl.domain.runs import BEGINNING
from kmv_etl.warehouse import facts, models, runs, scores
from kmv_etl.warehouse.database import Transaction, execute, frame, from_days, scalar, sql
from kmv_etl.warehouse.results import VISIBLE


@dataclass(frozen=True)
class Publication:
    day: dt.date
    #: False if a day was asked for, so that all that came after it must stay out.
    latest: bool
    run_id: int
    load_id: int
    published_at: dt.datetime
    #: The run's newest day. It is after `day` if `day` was scored by a backfill.
    as_of: dt.date
    champion: models.Model

    @property
    def backfilled(self) -> bool:
        return self.as_of > self.day


def latest(tx: Transaction) -> Publication | None:
    head = runs.head(tx)
    return _publication(tx, head.run_id, head.as_of, latest=True) if head.as_of else None


def on(tx: Transaction, day: dt.date) -> Publication | None:
    """The publication that first had the newest scores up to `day`."""
    run_id = scalar(tx, sql("queries/report/run_of_day"), day=day)
    return _publication(tx, run_id, day, latest=False) if run_id else None


def _publication(tx: Transaction, run_id: int, day: dt.date, latest: bool) -> Publication:
    query = "SELECT load_id, finished_at, as_of FROM kmv.run WHERE run_id = :id"
    load_id, published_at, as_of = execute(tx, query, id=run_id).one()
    return Publication(
        day, latest, run_id, load_id, published_at, as_of, models.of_run(tx, run_id)[0]
    )


def _ask(tx: Transaction, publication: Publication, query: str, **values: Any) -> pd.DataFrame:
    known = {**vars(publication), "backfilled": publication.backfilled}
    return frame(tx, query, **known, model_id=publication.champion.model_id, **values)


def firms(tx: Transaction, publication: Publication) -> pd.DataFrame:
    """Every firm, tracked or not, by firm_key, with the kind of its first default."""
    rows = facts.portfolio(tx, publication.load_id).set_index("firm_key")
    defaults = facts.read(tx, "defaults", last=publication.day, load_id=publication.load_id)
    return rows.assign(default_kind=defaults.groupby("firm_key")["kind"].first())


def history(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    since = pd.Series(pd.Timestamp(BEGINNING), keys)
    columns = ["dd", "asset_value", "default_point", "price_return"]
    return scores.read(
        tx, publication.run_id, publication.champion.model_id, since, columns, publication.day
    )


def last_scores(tx: Transaction, publication: Publication, until: pd.Series) -> pd.DataFrame:
    query = sql("queries/report/last_scores").format(visible=VISIBLE)
    return _ask(tx, publication, query, **from_days(until)).set_index("firm_key")


def alerts(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    return _ask(tx, publication, sql("queries/report/alerts").format(visible=VISIBLE), keys=keys)


def levels(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    query = f"""SELECT firm_key, from_date, watch, warning, critical FROM kmv.alert_policy
                WHERE firm_key = ANY(CAST(:keys AS int[])) AND from_date <= :day AND {VISIBLE}
                ORDER BY 1, 2"""
    return _ask(tx, publication, query, keys=keys)


def _findings() -> str:
    return sql("queries/report/findings")


def finding_counts(tx: Transaction, publication: Publication) -> pd.DataFrame:
    query = f"""SELECT state, dataset, check_name, count(*) AS findings,
                       count(DISTINCT firm_id) AS firms, max(date) AS newest
                FROM ({_findings()}) f GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3"""
    return _ask(tx, publication, query)


def newest_findings(tx: Transaction, publication: Publication, limit: int) -> pd.DataFrame:
    query = f"""SELECT run_id, date, firm_id, check_name, state, detail, source, "row"
                FROM ({_findings()}) f
                ORDER BY run_id DESC, date DESC, finding_id LIMIT :limit"""
    return _ask(tx, publication, query, limit=limit)


def firm_findings(
    tx: Transaction, publication: Publication, ids: list[str], limit: int
) -> pd.DataFrame:
    """The newest findings on each firm, and how many it has in all."""
    query = f"""SELECT f.* FROM unnest(CAST(:ids AS text[])) w (id), LATERAL (
                    SELECT firm_id, date, state, detail, count(*) OVER () AS total
                    FROM ({_findings()}) known WHERE firm_id = w.id
                    ORDER BY date DESC NULLS LAST, finding_id LIMIT :limit) f"""
    return _ask(tx, publication, query, ids=ids, limit=limit)


def doubts(tx: Transaction, publication: Publication, scored: pd.Series) -> pd.DataFrame:
    """Why the score of each firm_id in `scored`, on its day, is suspect."""
    query = """SELECT DISTINCT firm_id, date, detail FROM kmv.doubts(:run_id, :day)
               JOIN unnest(CAST(:keys AS text[]), CAST(:since AS date[])) w (firm_id, day)
               USING (firm_id) WHERE firm_id = ANY(CAST(:keys AS text[]))
               AND day BETWEEN date AND until ORDER BY firm_id, date DESC, detail"""
    return _ask(tx, publication, query, **from_days(scored))


def recent_runs(tx: Transaction, publication: Publication, limit: int) -> pd.DataFrame:
    return _ask(tx, publication, sql("queries/report/recent_runs"), limit=limit)
