"""Write the report from one snapshot, holding the history of only a few firms at a time."""

import datetime as dt
from pathlib import Path

import pandas as pd

from kmv_etl.alerts.routing import NOBODY, route
from kmv_etl.domain.errors import KmvError, NotFoundError
from kmv_etl.pipeline.job import Job
from kmv_etl.quality import output
from kmv_etl.reporting.report import page, thinning, watchlist
from kmv_etl.reporting.whole_file import replacing
from kmv_etl.services.report_block import Block, read_block
from kmv_etl.services.studies import sections
from kmv_etl.studies import comparisons
from kmv_etl.warehouse import alerts, book, facts, runs
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication

_FIRMS_IN_A_BLOCK = 100
_NEWEST_FINDINGS, _RECENT_RUNS = 100, 10


def write_report(job: Job, out: Path, day: dt.date | None = None) -> None:
    """With `day`, the report holds only what was known on that day."""
    with job.warehouse.snapshot() as tx:
        publication = _publication(tx, day)
        with replacing(out) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(page.render(_report(job, tx, publication)))


def _publication(tx: Transaction, day: dt.date | None) -> Publication:
    latest = read.latest(tx)
    if latest is None:
        raise KmvError("Nothing has been published yet. Start with `kmv run` or `kmv demo`.")
    if day is None:
        return latest
    if day > latest.day:
        raise NotFoundError(f"The figures reach {latest.day}, so there is no report for {day} yet.")
    if publication := read.on(tx, day):
        return publication
    raise NotFoundError(f"No firm has a score on or before {day}.")


def _report(job: Job, tx: Transaction, publication: Publication) -> page.Report:
    firms, crises = read.firms(tx, publication), _crises(tx, publication)
    borrowers = facts.counterparties(tx, publication.run_id, publication.day)
    borrowers = borrowers.sort_values("counterparty_id")
    standing = alerts.watchlist(tx, publication.run_id, publication.day)
    by_key = standing.set_index("firm_key")
    points = thinning.allowance(int(standing["listed"].sum()))
    parts: list[Block] = []
    for start in range(0, len(firms), _FIRMS_IN_A_BLOCK):
        job.progress(f"Writing the report: {start:,} of {len(firms):,} firms")
        some = firms.iloc[start : start + _FIRMS_IN_A_BLOCK]
        parts.append(read_block(tx, publication, some, by_key, crises, borrowers, points))

    listed = pd.concat(part.listed.assign(block=place) for place, part in enumerate(parts))
    listed = listed.loc[by_key.index].reset_index()
    listed["peers"] = listed.groupby("sector")["dd"].transform("count") - 1
    routes = route(standing, borrowers, job.settings.alerts.officers, job.settings.alert_to)
    officers = routes[routes["officer"] != NOBODY].groupby("firm_key")["officer"].unique()
    listed["officers"] = listed["firm_key"].map(officers.map(sorted))
    open_alerts = pd.concat(part.open_alerts for part in parts)
    earlier = read.earlier_watchlist(tx, publication, watchlist.NEW_FOR_DAYS)
    listed["leads"] = watchlist.leading(listed, earlier, open_alerts, publication.day)
    years = pd.concat(part.years for part in parts).join(firms["sector"], on="firm_key")
    in_crises = pd.concat(part.crises for part in parts).join(firms["sector"], on="firm_key")
    counts = read.finding_counts(tx, publication)
    return page.Report(
        origin=page.Origin(
            day=publication.day,
            dated=not publication.latest,
            backfilled=publication.backfilled,
            simulated=runs.kinds_with_firms(tx) == {"demo"},
            run_id=publication.run_id,
            published_at=publication.published_at,
            model=publication.champion.name,
            profile=publication.champion.profile,
            edf_setup=publication.edf_setup,
            currency=book.terms(tx, publication.run_id).reporting_currency,
        ),
        firms=listed,
        open_alerts=open_alerts,
        defaults=read.defaults(tx, publication, standing),
        policy_exits=read.policy_exits(tx, publication).join(
            firms[["name", "sector"]], on="firm_key", how="inner"
        ),
        unlinked=borrowers[~borrowers["firm_id"].isin(listed["firm_id"])],
        crises=crises,
        years=_yearly(years),
        crisis_summary=comparisons.crisis_summary(in_crises),
        quality=page.Quality(
            counts=counts,
            newest=read.newest_findings(tx, publication, _NEWEST_FINDINGS),
            runs=read.recent_runs(tx, publication, _RECENT_RUNS),
            jumped=(counts["open"] & counts["check_name"].isin([output.FELL, output.ROSE])).any(),
        ),
        studies=sections(tx) if publication.latest else [],
        blocks=[part.packed for part in parts],
    )


def _crises(tx: Transaction, publication: Publication) -> pd.DataFrame:
    """The crises that have begun. For a past day, one still under way has no end and no name."""
    day, crises = pd.Timestamp(publication.day), facts.crises(tx, publication.load_id)
    crises = crises[crises["start"] <= day].sort_values("start")
    ongoing = crises["end"] > day
    if not publication.latest:
        unnamed = "Crisis since " + crises["start"].dt.strftime("%Y-%m-%d").astype("str")
        crises = crises.assign(name=crises["name"].mask(ongoing, unnamed))
    return crises.assign(end=crises["end"].mask(ongoing, day), ongoing=ongoing).drop_duplicates()


def _yearly(years: pd.DataFrame) -> pd.DataFrame:
    details = comparisons.year_details(years)
    return comparisons.yearly_summary(years).join(details, on=["year", "sector"])
