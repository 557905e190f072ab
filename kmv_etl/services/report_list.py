"""The pages that are about all firms, for the report and the desk alike."""

from dataclasses import dataclass

import pandas as pd

from kmv_etl.alerts import answers
from kmv_etl.alerts.routing import NOBODY, route
from kmv_etl.domain.scores import SEVERITY_RULE
from kmv_etl.model import comparisons
from kmv_etl.pipeline.job import Job
from kmv_etl.quality import output
from kmv_etl.reporting.site import page, watchlist
from kmv_etl.warehouse import alerts, assignments, book, changes, closes, facts, overrides, runs
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication

_NEWEST_FINDINGS, _RECENT_RUNS = 100, 10


@dataclass(frozen=True)
class Listing:
    """What a publication has that needs no history."""

    publication: Publication
    #: Every firm, and the watch list, both by firm_key.
    firms: pd.DataFrame
    standing: pd.DataFrame
    borrowers: pd.DataFrame
    crises: pd.DataFrame
    defaults: pd.DataFrame

    @property
    def failed(self) -> set[int]:
        # The watch list may know of a default after the last price.
        known = self.standing.index[self.standing["defaulted_on"].notna()]
        return {*self.defaults["firm_key"], *known}


@dataclass(frozen=True)
class FromHistory:
    """What takes the firms' history to work out. Only a new publication changes it."""

    #: By firm_key: `watchlist.moves`, and in a report the number of the firm's `block`.
    moves: pd.DataFrame
    years: pd.DataFrame
    crisis_summary: pd.DataFrame
    earlier: pd.DataFrame


def read_listing(tx: Transaction, publication: Publication) -> Listing:
    run_id, day = publication.run_id, publication.day
    return Listing(
        publication,
        read.firms(tx, publication),
        alerts.watchlist(tx, run_id, day).set_index("firm_key"),
        facts.counterparties(tx, run_id, day).sort_values("counterparty_id"),
        _crises(tx, publication),
        facts.read(tx, "defaults", last=day, load_id=publication.load_id),
    )


def read_events(tx: Transaction, publication: Publication, standing: pd.DataFrame) -> pd.DataFrame:
    """`threshold` is kept only where it is one of the firm's three levels of DD."""
    events = read.alerts(tx, publication, standing.index.tolist())
    crossed = (events["rule"] == SEVERITY_RULE) & events["dd"].notna()
    return events.assign(threshold=events["threshold"].where(crossed))


def moves_of(
    listing: Listing, history: pd.DataFrame, edfs: pd.DataFrame, keys: list[int]
) -> pd.DataFrame:
    standing, publication = listing.standing[listing.standing.index.isin(keys)], listing.publication
    priced = history[history["firm_key"].isin(standing.index[standing["listed"].astype(bool)])]
    found = watchlist.moves(priced.reset_index(drop=True), edfs, standing, publication.day)
    return found.reindex(standing.index)


def from_history(
    tx: Transaction,
    listing: Listing,
    moves: pd.DataFrame,
    years: pd.DataFrame,
    in_crises: pd.DataFrame,
) -> FromHistory:
    """`years` and `in_crises` cover firms that are no longer tracked too, as the views do."""
    sector = listing.firms["sector"]
    years = years.reset_index(drop=True).join(sector, on="firm_key")
    in_crises = in_crises.reset_index(drop=True).join(sector, on="firm_key")
    return FromHistory(
        moves,
        _yearly(years.assign(in_default=comparisons.in_default(years, listing.defaults))),
        comparisons.crisis_summary(
            in_crises.assign(defaulted=in_crises["firm_key"].isin(listing.failed))
        ),
        read.earlier_watchlist(tx, listing.publication, watchlist.NEW_FOR_DAYS),
    )


def assemble(job: Job, tx: Transaction, listing: Listing, past: FromHistory) -> page.Report:
    """All of a report but its studies and its firms' pages."""
    publication, standing, borrowers = listing.publication, listing.standing, listing.borrowers
    listed = watchlist.listed(standing, listing.firms, past.moves)
    listed["peers"] = listed.groupby("sector")["dd"].transform("count") - 1
    settings = job.settings
    routes = route(standing.reset_index(), borrowers, settings.alerts.officers, settings.alert_to)
    listed["officers"] = _lists(routes[routes["officer"] != NOBODY], "firm_key", "officer")
    named = borrowers.assign(words=borrowers["name"] + " " + borrowers["counterparty_id"])
    listed["borrowers"] = listed["firm_id"].map(_lists(named, "firm_id", "words"))
    if publication.latest:
        listed = listed.join(_answers(tx, standing))
    listed = listed.reset_index()
    alerted = (standing["severity"].fillna("ok") != "ok") | standing["other_alerts"].notna()
    open_alerts = watchlist.open_alerts(standing, read_events(tx, publication, standing[alerted]))
    listed["leads"] = watchlist.leading(listed, past.earlier, open_alerts, publication.day)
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
        defaults=read.defaults(tx, publication, standing.reset_index()),
        policy_exits=read.policy_exits(tx, publication).join(
            listing.firms[["name", "sector"]], on="firm_key", how="inner"
        ),
        unlinked=borrowers[~borrowers["firm_id"].isin(listed["firm_id"])],
        crises=listing.crises,
        years=past.years,
        crisis_summary=past.crisis_summary,
        quality=page.Quality(
            counts=counts,
            newest=read.newest_findings(tx, publication, _NEWEST_FINDINGS),
            runs=read.recent_runs(tx, publication, _RECENT_RUNS),
            jumped=(counts["open"] & counts["check_name"].isin([output.FELL, output.ROSE])).any(),
        ),
        overrides=overrides.every(tx) if publication.latest else pd.DataFrame(),
        closes=closes.totals(tx) if publication.latest else pd.DataFrame(),
    )


def _lists(rows: pd.DataFrame, key: str, name: str) -> pd.Series:
    found: dict[object, set[str]] = {}
    for owner, value in rows[[key, name]].dropna().itertuples(index=False):
        found.setdefault(owner, set()).add(value)
    return pd.Series({owner: sorted(values) for owner, values in found.items()}, dtype=object)


def _answers(tx: Transaction, standing: pd.DataFrame) -> pd.DataFrame:
    """By firm_key: whether it is `waiting` for an answer, and who has answered or taken it on."""
    standing_alerts, handed = alerts.open_alerts(tx), assignments.hand_overs(tx)
    waiting = answers.waiting(standing_alerts, standing)
    escalated = waiting[["firm_key", "rule", "date"]].merge(assignments.escalations(tx))
    answered = standing_alerts.dropna(subset="acknowledged_by").sort_values("acknowledged_at")
    silenced = standing.index[standing["silenced_until"].notna()].tolist()
    untaken = handed.index[~handed["taken_up"].astype(bool)]
    found = pd.DataFrame(index=standing.index).assign(
        waiting=standing.index.isin([*waiting["firm_key"], *untaken]),
        answered_by=answered.groupby("firm_key")["acknowledged_by"].last(),
        silenced_by=changes.last_answers(tx, silenced, ["silence"])["changed_by"],
        escalated_to=_lists(escalated, "firm_key", "recipient"),
    )
    return found.join(handed[["handed_to", "handed_by"]]).join(assignments.follow_ups(tx))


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
