"""The warehouse as one run published it, cut off at one day. The report reads nothing else.

The `bi` views follow the head. These queries take the run and the day as arguments instead.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kmv_etl.domain.datasets import UNCLASSIFIED
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.warehouse import facts, models, runs, scores
from kmv_etl.warehouse.database import Transaction, execute, frame
from kmv_etl.warehouse.results import VISIBLE

_OF_FIRMS = "firm_key = ANY(CAST(:keys AS int[]))"

# A run that reached past the day has seen later rows, so each of its findings must show that it
# could have been made by then: by its date, its statement's publication, and the dates it quotes.
_KNOWN_FINDINGS = r"""
    SELECT f.*, CASE WHEN f.released_at IS NOT NULL AND :latest THEN 'released'
                     WHEN f.resolved_by <= :run_id THEN 'resolved' ELSE f.action END AS state
    FROM kmv.finding f
    WHERE :latest OR f.run_id <= :run_id AND (
        NOT :backfilled AND coalesce(f.date <= :day, true)
        OR CASE WHEN f.dataset <> 'statements' THEN f.date
                ELSE coalesce((SELECT max(published_on) FROM kmv.statements
                               JOIN kmv.firm_key k USING (firm_key)
                               WHERE k.firm_id = f.firm_id AND period_end = f.date
                                 AND load_id <= :load_id), f.date + :lag) END <= :day
           AND coalesce(f.from_date <= :day, true)
           AND NOT EXISTS (SELECT FROM regexp_matches(f.detail, '\d{4}-\d\d-\d\d', 'g') quoted
                           WHERE quoted[1] > CAST(:day AS text)))"""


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
    """The publication that first had the newest scores up to `day`.

    Where markets are scored by separate runs, it is the last of those that reach no further.
    """
    run_id = execute(
        tx,
        """WITH newest AS (
               SELECT s.*, max(s.date) OVER () AS last_day FROM kmv.firm_key k, LATERAL (
                   SELECT date, from_run FROM kmv.score
                   WHERE firm_key = k.firm_key AND date <= :day AND first
                     AND from_run <= (SELECT run_id FROM kmv.head)
                   ORDER BY date DESC LIMIT 1) s)
           SELECT coalesce(max(run_id) FILTER (WHERE as_of <= :day), min(run_id))
           FROM newest JOIN kmv.run ON run_id = from_run WHERE date = last_day""",
        day=day,
    ).scalar()
    return _publication(tx, run_id, day, latest=False) if run_id else None


def _publication(tx: Transaction, run_id: int, day: dt.date, latest: bool) -> Publication:
    query = "SELECT load_id, finished_at, as_of FROM kmv.run WHERE run_id = :id"
    load_id, published_at, as_of = execute(tx, query, id=run_id).one()
    return Publication(
        day, latest, run_id, load_id, published_at, as_of, models.of_run(tx, run_id)[0]
    )


def _ask(tx: Transaction, publication: Publication, query: str, **values: Any) -> pd.DataFrame:
    return frame(
        tx,
        query,
        day=publication.day,
        latest=publication.latest,
        backfilled=publication.backfilled,
        run_id=publication.run_id,
        load_id=publication.load_id,
        model_id=publication.champion.model_id,
        lag=max(publication.champion.profile.statement_lag_days, 0),
        **values,
    )


def counterparties(tx: Transaction, publication: Publication) -> pd.DataFrame:
    query = """SELECT DISTINCT ON (counterparty_id)
                      counterparty_id, name, exposure, firm_id, officer_email
               FROM kmv.counterparties WHERE load_id <= :load_id
               ORDER BY counterparty_id, load_id DESC"""
    return _ask(tx, publication, query)


def firms(tx: Transaction, publication: Publication) -> pd.DataFrame:
    """Every firm, tracked or not, by firm_key, with its first default."""
    rows = facts.firms(tx, load_id=publication.load_id).set_index("firm_key")
    defaults = facts.read(tx, "defaults", last=publication.day, load_id=publication.load_id)
    first = defaults.drop_duplicates("firm_key").set_index("firm_key").reindex(rows.index)
    lent = counterparties(tx, publication).groupby("firm_id")["exposure"].sum()
    return rows.assign(
        sector=rows["sector"].fillna(UNCLASSIFIED),
        tracked=rows["tracked"].fillna(True).astype(bool),
        exposure=rows["firm_id"].map(lent).fillna(rows["exposure"]),
        defaulted_on=first["date"],
        default_kind=first["kind"],
    )


def crises(tx: Transaction, publication: Publication) -> pd.DataFrame:
    rows = facts.read(tx, "crises", load_id=publication.load_id)
    return rows.loc[rows["tracked"].fillna(True), ["name", "start", "end"]].sort_values("start")


def history(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    since = pd.Series(pd.Timestamp(BEGINNING), keys)
    columns = ["dd", "asset_value", "default_point", "price_return"]
    return scores.read(
        tx, publication.run_id, publication.champion.model_id, since, columns, publication.day
    )


def last_scores(tx: Transaction, publication: Publication, until: pd.Series) -> pd.DataFrame:
    """Each firm's last score on or before its day in `until`, with the inputs, by firm_key."""
    return _ask(
        tx,
        publication,
        f"""SELECT w.firm_key, s.date, n.name AS status, dd, pd, asset_value, asset_vol,
                   equity_value, equity_vol, default_point, total_liabilities, rate, period_end,
                   total_liabilities / nullif(total_liabilities + equity_value, 0) AS leverage
            FROM unnest(CAST(:keys AS int[]), CAST(:until AS date[])) w (firm_key, until),
            LATERAL (SELECT * FROM kmv.score
                     WHERE firm_key = w.firm_key AND date <= w.until AND model_id = :model_id
                       AND {VISIBLE} ORDER BY date DESC LIMIT 1) s
            JOIN kmv.status_name n USING (status)""",
        keys=until.index.tolist(),
        until=until.dt.date.tolist(),
    ).set_index("firm_key")


def alerts(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    query = f"""SELECT firm_key, date, rule, event, severity, dd, acknowledged_by, reason
                FROM kmv.alert
                LEFT JOIN (SELECT * FROM kmv.acknowledgement
                           WHERE :latest OR CAST(acknowledged_at AS date) <= :day) k
                USING (firm_key, rule, date, severity)
                WHERE {_OF_FIRMS} AND date <= :day AND {VISIBLE} ORDER BY firm_key, date, rule"""
    return _ask(tx, publication, query, keys=keys)


def levels(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    query = f"""SELECT firm_key, from_date, watch, warning, critical, rules FROM kmv.alert_policy
                WHERE {_OF_FIRMS} AND (from_date <= :day OR NOT :backfilled) AND {VISIBLE}
                ORDER BY 1, 2"""
    return _ask(tx, publication, query, keys=keys)


def finding_counts(tx: Transaction, publication: Publication) -> pd.DataFrame:
    query = f"""SELECT state, dataset, check_name, count(*) AS findings,
                       count(DISTINCT firm_id) AS firms, max(date) AS newest
                FROM ({_KNOWN_FINDINGS}) f GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3"""
    return _ask(tx, publication, query)


def newest_findings(tx: Transaction, publication: Publication, limit: int) -> pd.DataFrame:
    query = f"""SELECT run_id, date, firm_id, check_name, state, detail, source, "row"
                FROM ({_KNOWN_FINDINGS}) f
                ORDER BY run_id DESC, date DESC, finding_id LIMIT :limit"""
    return _ask(tx, publication, query, limit=limit)


def firm_findings(
    tx: Transaction, publication: Publication, ids: list[str], limit: int
) -> pd.DataFrame:
    """The newest findings on each firm, and how many it has in all."""
    query = f"""SELECT f.* FROM unnest(CAST(:ids AS text[])) w (id), LATERAL (
                    SELECT firm_id, date, state, detail, count(*) OVER () AS total
                    FROM ({_KNOWN_FINDINGS}) known WHERE firm_id = w.id
                    ORDER BY date DESC NULLS LAST, finding_id LIMIT :limit) f"""
    return _ask(tx, publication, query, ids=ids, limit=limit)


def doubts(tx: Transaction, publication: Publication, scored: pd.Series) -> pd.DataFrame:
    """Why the score of each firm_id in `scored`, on its day, is suspect."""
    query = f"""WITH known AS NOT MATERIALIZED ({_KNOWN_FINDINGS})
                SELECT firm_id, date, detail FROM (
                    SELECT firm_id, date, until, detail FROM kmv.doubt d
                    WHERE :latest OR EXISTS (
                        SELECT FROM known
                        WHERE (check_name, detail) = (d.check_name, d.detail)
                          AND coalesce(firm_id = d.firm_id, true))
                    UNION  -- those that a later run has cleared
                    SELECT firm_id, from_date, until, detail FROM known
                    WHERE action = 'flagged' AND resolved_by > :run_id AND NOT :latest
                ) d
                JOIN unnest(CAST(:ids AS text[]), CAST(:days AS date[])) w (firm_id, day)
                USING (firm_id)
                WHERE firm_id = ANY(CAST(:ids AS text[]))
                  AND day BETWEEN date AND coalesce(until, day)
                ORDER BY firm_id, date DESC, detail"""
    return _ask(tx, publication, query, ids=scored.index.tolist(), days=scored.dt.date.tolist())


def recent_runs(tx: Transaction, publication: Publication, limit: int) -> pd.DataFrame:
    query = """SELECT run_id, kind, status, as_of, error,
                      to_char(started_at AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI') AS started,
                      CAST(counts ->> 'rows_read' AS bigint) AS rows_read,
                      CAST(counts ->> 'rows_quarantined' AS bigint) AS quarantined,
                      CAST(counts ->> 'scores_restated' AS bigint) AS restated
               FROM kmv.run
               WHERE :latest OR run_id <= :run_id AND (as_of <= :day OR NOT :backfilled)
               ORDER BY run_id DESC LIMIT :limit"""
    return _ask(tx, publication, query, limit=limit)
