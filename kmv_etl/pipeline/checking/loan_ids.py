"""Give the rows of exposures the ids and the position that the warehouse knows them by."""

import pandas as pd

from kmv_etl.book import identity
from kmv_etl.domain.batch import Finding
from kmv_etl.domain.positions import IDS, borrower, in_words, position
from kmv_etl.pipeline import tapes
from kmv_etl.pipeline.job import StepContext
from kmv_etl.reporting.wording import some_of
from kmv_etl.warehouse import facts, findings, spans, staging


def respell(context: StepContext, rows: pd.DataFrame) -> pd.DataFrame:
    """Undo what a spreadsheet did to the ids, with a finding. This comes before the gate."""
    tx, parts = context.tx, []
    known, firms = spans.known_positions(tx), facts.firm_keys(tx).index.to_series()
    borrowers = facts.read(tx, "counterparties")["counterparty_id"]
    sources = staging.loads(tx, context.run.run_id)["source"]
    for load_id, own in rows.groupby("load_id", sort=False):
        notes = []
        lookups = {
            "firm_id": firms,
            "guarantor_id": firms,
            "counterparty_id": pd.concat([borrowers, known["counterparty_id"]], ignore_index=True),
            "facility_id": known["facility_id"],
        }
        for name, ids in ((name, ids) for name, ids in lookups.items() if name in own):
            given = own[name].astype("str")
            within = pd.Series("", own.index), pd.Series("", ids.index)
            if name == "facility_id":
                within = borrower(own), borrower(known)
            meant = identity.respelled(given, ids, within)
            own = own.assign(**{name: meant.fillna(given)})
            if len(pairs := (given + " as " + meant).dropna().unique().tolist()):
                detail = (
                    f"the {name} is spelled another way than before, and is read: {some_of(pairs)}"
                )
                notes.append(Finding("exposures", "id_respelled", "adjusted", detail))
            if len(lost := own.loc[identity.lost_digits(own[name]), name].unique().tolist()):
                detail = (
                    f"a spreadsheet has rounded the {name}, so a loan may count twice: "
                    f"{some_of(lost)}"
                )
                notes.append(Finding("exposures", "id_rounded", "flagged", detail))
        _record(context, notes, load_id, sources)
        ids = own.reindex(columns=IDS).astype("str")
        known = pd.concat([known, ids.assign(position=position(ids))], ignore_index=True)
        parts.append(own)
    return pd.concat(parts).loc[rows.index] if parts else rows


def with_positions(context: StepContext, rows: pd.DataFrame) -> pd.DataFrame:
    """Add `position` to rows that have passed the gate."""
    tx, run_id = context.tx, context.run.run_id
    known, sources = spans.known_positions(tx), staging.loads(tx, run_id)["source"]
    firm_of = facts.read(tx, "counterparties").set_index("counterparty_id")["firm_id"]
    rows = rows.assign(position=position(rows))
    for load_id, own in rows.groupby("load_id", sort=False):
        (book, whole), ours = tapes.book_of(sources[load_id], context.job.settings), known
        # Each whole book has its own numbers. Other files may correct any.
        if book and whole:
            ours = known[known["book"].isin([book, ""]) | position(known).isin(own["position"])]
        found = rows.loc[own.index, "position"] = identity.positions_of(own, ours, firm_of)
        renamed = own[found != own["position"]]
        if len(renamed) and len(renamed := renamed[~renamed["position"].isin(position(known))]):
            detail = (
                "these are read as the loans of the same number that their firm or its "
                f"counterparty has: {some_of(list(in_words(renamed).unique()))}. If they are "
                "other loans, load a file that has both for one day"
            )
            note = Finding("exposures", "id_respelled", "adjusted", detail)
            _record(context, [note], load_id, sources)
        own = own[IDS].assign(position=found, book=book)
        known = pd.concat([known, own], ignore_index=True).drop_duplicates()
    return rows


def _record(context: StepContext, notes: list[Finding], load_id: int, sources: pd.Series) -> None:
    found = findings.as_frame(notes, sources[load_id]).assign(load_id=load_id)
    findings.record(context.tx, context.run.run_id, found)
