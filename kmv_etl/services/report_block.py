"""The report's figures for one block of firms. Their history is dropped once it is packed."""

from dataclasses import dataclass

import pandas as pd

from kmv_etl.model.attribution import CAUSES
from kmv_etl.pipeline.causes import causes
from kmv_etl.reporting.report import packing, watchlist
from kmv_etl.studies import comparisons
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication

_FINDINGS_FOR_A_FIRM = 10


@dataclass(frozen=True)
class Block:
    listed: pd.DataFrame
    open_alerts: pd.DataFrame
    #: These two cover firms that are no longer tracked too, as the `bi` views do.
    years: pd.DataFrame
    crises: pd.DataFrame
    packed: str


def read_block(
    tx: Transaction,
    publication: Publication,
    firms: pd.DataFrame,
    standing: pd.DataFrame,
    crises: pd.DataFrame,
    borrowers: pd.DataFrame,
    points: int,
) -> Block:
    """`standing` is the watch list by firm_key. It may lack some of `firms`."""
    history = read.history(tx, publication, firms.index.tolist())
    # The stored comparisons know what came later, so they are worked out from this history.
    years = comparisons.firm_years(history)
    in_crises = comparisons.crisis_comparison(history, crises)

    standing = standing.loc[firms.index[firms.index.isin(standing.index)]]
    keys, ids = standing.index.tolist(), standing["firm_id"].tolist()

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["firm_key"].isin(keys)].reset_index(drop=True)

    history = own(history)
    alerts, levels = read.alerts(tx, publication, keys), read.levels(tx, publication, keys)
    now = read.last_scores(tx, publication, pd.Series(pd.Timestamp(publication.day), keys))
    then = read.last_scores(
        tx, publication, now["date"] - pd.Timedelta(days=watchlist.EARLIER_DAYS)
    )
    doubted = standing.dropna(subset="doubt").set_index("firm_id")["date"]
    tables = {
        "inputs": pd.concat([then, now]).reset_index(),
        "causes": _causes(
            tx, publication, then, now[now.index.isin(standing["dd"].dropna().index)]
        ),
        "alerts": _two_places(alerts),
        "levels": levels,
        "years": _two_places(own(years).drop(columns=["date", "days"])),
        "crises": _two_places(own(in_crises).dropna(subset="dd_during")),
        "doubts": read.doubts(tx, publication, doubted),
        "findings": read.firm_findings(tx, publication, ids, _FINDINGS_FOR_A_FIRM),
        "borrowers": borrowers[borrowers["firm_id"].isin(ids)],
    }
    return Block(
        listed=watchlist.listed(standing, firms, watchlist.moves(history)),
        open_alerts=watchlist.open_alerts(standing, alerts),
        years=years,
        crises=in_crises,
        packed=packing.block(history, tables, points),
    )


def _causes(
    tx: Transaction, publication: Publication, then: pd.DataFrame, now: pd.DataFrame
) -> pd.DataFrame:
    """Why each firm's DD moved between its two scores: the parts, and the digest's sentence."""
    keys = now.index.intersection(then["dd"].dropna().index)
    if keys.empty:
        return pd.DataFrame()
    moves = causes(
        tx, publication.champion.profile, publication.load_id, then.loc[keys], now.loc[keys]
    )
    return _two_places(moves.loc[moves["as_scored"], ["start", *CAUSES, "words"]]).reset_index()


def _two_places(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.round(dict.fromkeys(rows.select_dtypes("float64"), 2))
