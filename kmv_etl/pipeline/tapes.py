"""Apply the deliveries of exposures that have come since the last run, and reconcile each."""

import datetime as dt
from pathlib import Path

import pandas as pd

from kmv_etl.book import deliveries, identity, reconcile, spans
from kmv_etl.book.deliveries import Delivery
from kmv_etl.config.settings import Settings
from kmv_etl.domain.batch import FILES, RETURNED
from kmv_etl.domain.datasets import EXPOSURES
from kmv_etl.domain.positions import IDS
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.pipeline.job import StepContext
from kmv_etl.pipeline.loading.queries import origin_of
from kmv_etl.quality import gate
from kmv_etl.warehouse import book, book_findings, facts, results, retractions, runs, terms
from kmv_etl.warehouse import spans as stored
from kmv_etl.warehouse.database import Transaction

_DAY = pd.Timedelta(days=1)
_QUERY = "the query"


def apply(context: StepContext) -> tuple[dt.date | None, list[Delivery]]:
    """Restate the spans. Gives the first day that may have changed, and deliveries from it."""
    tx, run = context.tx, context.run
    assert run.load_id is not None
    if (loads := terms.loads(tx, EXPOSURES.name, run.load_id)).empty:
        return None, []
    old = stored.tapes(tx)
    loads = loads.join(_books(loads, old.set_index("of_load"), context.job.settings))
    tapes = loads[["book", "whole"]].rename_axis("of_load").reset_index()
    outdated, added = results.difference(results.TAPE, old, tapes)
    results.apply(tx, results.TAPE, run.run_id, outdated, added)
    changed = loads.loc[added["of_load"], "first_day"].dropna().dt.date
    days = [*changed, *filter(None, [stored.first_changed_day(tx, runs.head(tx).run_id)])]
    if not days:
        return None, []
    first = max(min(days), BEGINNING)
    delivered = _deliveries(tx, loads, pd.Timestamp(first), run.load_id)
    rows = facts.read(tx, EXPOSURES.name, first=first, load_id=run.load_id)
    # A retraction's repair has every cell, and no book of its own.
    rows = rows.join(loads[["columns", "book"]], "load_id").fillna({"book": ""})
    before = stored.ending_after(tx, first - dt.timedelta(1))
    opening = before[before["from_date"] < pd.Timestamp(first)]
    fresh = spans.walk(
        opening, rows, delivered, set(loads.loc[loads["whole"].fillna(False), "book"])
    )
    results.restate(tx, results.EXPOSURE_SPAN, run.run_id, before, fresh)
    return first, delivered


def book_of(source: str, settings: Settings) -> tuple[str, bool | None]:
    """The book that a load from this source belongs to, and its `whole_book`."""
    if (source := source.removesuffix(RETURNED)) == origin_of(EXPOSURES.name):
        query = settings.queries.get(EXPOSURES.name)
        return _QUERY, query.whole_book if query else None
    table = settings.file_options(EXPOSURES.name, Path(source))
    if table.file and not table.takes(Path(source)):
        return "", None
    return table.file or "", table.whole_book


def _books(loads: pd.DataFrame, old: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Each load's book, and whether it is whole. Once a setting has said so, that stays."""
    sources = loads["source"]
    found = {source: book_of(source, settings) for source in set(sources)}
    books = pd.DataFrame([found[one] for one in sources], loads.index, ["book", "whole"])
    books = books.astype({"book": "str", "whole": "boolean"})
    was = old.reindex(loads.index)
    whole = was["whole"].fillna(books["whole"]).mask(_is_no_delivery(loads), False)
    return books.assign(
        whole=whole, book=books["book"].mask(was["whole"].fillna(False), was["book"])
    )


def _is_no_delivery(loads: pd.DataFrame) -> pd.Series:
    return loads["pinned"] | loads["older"] | loads["returned_from"].notna()


def _deliveries(
    tx: Transaction, loads: pd.DataFrame, first: pd.Timestamp, load_id: int
) -> list[Delivery]:
    loads = loads[~loads["retracted"]]
    sent = loads[~_is_no_delivery(loads)].dropna(subset="last_day")
    if (due := sent[sent["last_day"] >= first]).empty:
        return []
    gave = _named_by(tx, loads, due.index.tolist(), load_id)
    # A file with a row for each loan is one delivery, whatever its dates. Others are a history.
    history = (
        gave.drop_duplicates().duplicated(["load_id", "position"]).groupby(gave["load_id"]).any()
    )
    history &= due["whole"].fillna(True).astype(bool)
    by_day = gave["load_id"].map(history).astype(bool)
    gave["date"] = gave["date"].where(by_day).fillna(gave["load_id"].map(due["last_day"]))
    gave = gave[gave["date"] >= first].join(due["book"], "load_id")
    month_ends = gave.groupby(["load_id", gave["date"].dt.to_period("M")])["date"].max()
    earlier = stored.deliveries(tx).query("date < @first").groupby("book")["date"].max().to_dict()
    confirmed, found = stored.confirmed(tx, list(deliveries.QUESTIONS)), []
    for (name, day), own in gave.groupby(["book", "date"]):
        load = due.loc[own["load_id"].min()]
        known = sent[(sent["book"] == name) & (sent.index < load.name)]
        # In a history, the last day of each month decides a close.
        last = month_ends[load.name, day.to_period("M")]
        whole = None if pd.isna(load["whole"]) else bool(load["whole"])
        found.append(
            Delivery(
                book=name,
                date=day,
                source=Path(load["source"]).name if load["origin"] == FILES else _QUERY,
                whole=whole,
                gave=pd.Index(own["position"].unique()),
                since=earlier.get(name, min(load["first_day"], day) - _DAY),
                late=bool(known["last_day"].max() > day or last > day),
                confirmed=(deliveries.CUT_OFF if whole else deliveries.AMBIGUOUS, name, day)
                in confirmed,
            )
        )
        earlier[name] = day
    return found


def _named_by(tx: Transaction, loads: pd.DataFrame, due: list[int], load_id: int) -> pd.DataFrame:
    """The position and date of each row of these loads, by the load_id that first brought it."""
    returned = loads.loc[loads["returned_from"].isin(due), "returned_from"].astype(int)
    gave = retractions.given_by(tx, EXPOSURES, [*due, *returned.index])
    gave["load_id"] = gave["load_id"].replace(returned.to_dict())
    if (held := stored.held_rows(tx, due)).empty:
        return gave
    rows = gate.from_cells(held["cells"], EXPOSURES).reindex(columns=[*IDS, "date"])
    rows = rows.astype(dict.fromkeys(IDS, "str") | {"date": "datetime64[s]"})
    firm_of = facts.read(tx, "counterparties", load_id=load_id).set_index("counterparty_id")
    position = identity.positions_of(rows, stored.known_positions(tx), firm_of["firm_id"])
    # Its date may be what is wrong with it.
    day = rows["date"].where(rows["date"].isin(gave["date"].unique()))
    return pd.concat(
        [gave, held[["load_id"]].assign(position=position, date=day)], ignore_index=True
    )


def reconcile_all(
    context: StepContext, first: dt.date, delivered: list[Delivery], currency: str | None
) -> None:
    """Store each delivery's balances and findings. The run's exchange rates must be stored."""
    tx, run_id = context.tx, context.run.run_id
    tables, found, books = [], [], dict[pd.Timestamp, pd.DataFrame]()
    for one in delivered:
        books = {
            day: books[day] if day in books else stored.on(tx, day.date())
            for day in (one.since, one.date)
        }
        closing = books[one.date][books[one.date]["book"] == one.book]
        both = reconcile.side_by_side(books[one.since], closing)
        about = {"book": one.book, "date": one.date, "kind": one.kind, "since": one.since}
        tables.append(reconcile.balances(both).assign(**about))
        slips = reconcile.slips(both, one.date, book.rates_near(tx, one.date.date()), currency)
        said = [(check, "flagged", f"{one.source}: {words}") for check, words in slips]
        said += [(one.question[0], "failed", one.question[1])] if one.question else []
        found += [(one.book, one.date, *each) for each in said]
    old = stored.deliveries(tx).loc[lambda rows: rows["date"] >= pd.Timestamp(first)]
    fresh = pd.concat(tables, ignore_index=True).astype(old.dtypes.to_dict()) if tables else old[:0]
    results.restate(tx, results.DELIVERY, run_id, old, fresh)
    standing = book_findings.open_ones(tx, [*reconcile.CHECKS, *deliveries.QUESTIONS])
    rows = pd.DataFrame(found, columns=["source", "date", "check_name", "action", "detail"])
    rows = pd.concat([standing[standing["date"] < pd.Timestamp(first)], rows], ignore_index=True)
    book_findings.keep(tx, run_id, standing, _one_for_each_cause(rows, delivered))


def _one_for_each_cause(found: pd.DataFrame, delivered: list[Delivery]) -> pd.DataFrame:
    """A whole book settles a cut-off one of its month, and the last says what is overdue."""
    last = {one.book: one.date for one in delivered}
    whole = {(one.book, f"{one.date:%Y-%m}"): one.date for one in delivered if one.kind == "whole"}
    again = found.duplicated(["source", "check_name"])

    def stands(name: str, day: pd.Timestamp, check: str, repeated: bool) -> bool:
        if check == deliveries.CUT_OFF:
            return bool(whole.get((name, f"{day:%Y-%m}"), day) <= day)
        if check == "past_maturity":
            return bool(day >= last.get(name, day))
        return not (repeated and check == deliveries.AMBIGUOUS)

    about = zip(found["source"], found["date"], found["check_name"], again, strict=True)
    return found.loc[[stands(*one) for one in about]]
