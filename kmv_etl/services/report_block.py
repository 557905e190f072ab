"""The report's figures for one block of firms. Their history is dropped once it is packed."""

from dataclasses import dataclass

import pandas as pd

from kmv_etl.credit import lifetime
from kmv_etl.credit.ratios import ACCOUNTS_INPUTS
from kmv_etl.model.attribution import CAUSES
from kmv_etl.pipeline.causes import causes
from kmv_etl.reporting.report import edf, packing, watchlist
from kmv_etl.studies import comparisons
from kmv_etl.warehouse import facts
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication

_FINDINGS_FOR_A_FIRM, _STATEMENTS_FOR_A_FIRM = 10, 8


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
    defaults = facts.read(
        tx, "defaults", firms.index.tolist(), last=publication.day, load_id=publication.load_id
    )
    # The watch list may know of a default after the last price.
    failed = {*defaults["firm_key"], *standing.index[standing["defaulted_on"].notna()]}
    in_crises = comparisons.crisis_comparison(history, crises, failed)

    standing = standing.loc[firms.index[firms.index.isin(standing.index)]]
    keys, ids = standing.index.tolist(), standing["firm_id"].tolist()

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["firm_key"].isin(keys)].reset_index(drop=True)

    # A firm that has left the market is shown by its accounts alone.
    on_market, day = standing["listed"].astype(bool), pd.Timestamp(publication.day)
    priced = standing.index[on_market].tolist()
    history = history[history["firm_key"].isin(priced)].reset_index(drop=True)
    edfs = read.edf_history(tx, publication, keys)
    alerts, levels = read.alerts(tx, publication, keys), read.levels(tx, publication, keys)
    on_edf = ~alerts["firm_key"].isin(priced) & alerts["dd"].isna()
    alerts = alerts.assign(threshold=alerts["threshold"].where(on_edf))
    now = read.last_scores(tx, publication, pd.Series(day, priced))
    then = read.last_scores(
        tx, publication, now["date"] - pd.Timedelta(days=watchlist.EARLIER_DAYS)
    )
    doubted = standing.assign(date=standing["date"].where(on_market, day)).dropna(subset="doubt")
    tables = {
        "inputs": pd.concat([then, now]).reset_index(),
        "causes": _causes(
            tx, publication, then, now[now.index.isin(standing["dd"].dropna().index)]
        ),
        "alerts": _two_places(alerts).assign(threshold=alerts["threshold"]),
        "levels": levels,
        "years": _two_places(own(years).drop(columns=["date", "days"])),
        "crises": _two_places(own(in_crises).dropna(subset="dd_during")),
        "doubts": read.doubts(tx, publication, doubted.set_index("firm_id")["date"]),
        "findings": read.firm_findings(tx, publication, ids, _FINDINGS_FOR_A_FIRM),
        "borrowers": borrowers[borrowers["firm_id"].isin(ids)],
        "statements": _statements(tx, publication, standing.index[~on_market].tolist()),
        **_edf_tables(tx, publication, standing, edfs),
    }
    changes = watchlist.moves(
        history, edfs if publication.edf_setup else None, standing, publication.day
    )
    return Block(
        listed=watchlist.listed(standing, firms, changes),
        open_alerts=watchlist.open_alerts(standing, alerts),
        years=years.assign(in_default=comparisons.in_default(years, defaults)),
        crises=in_crises.assign(defaulted=in_crises["firm_key"].isin(failed)),
        packed=packing.block(history.merge(edfs, how="outer"), tables, points),
    )


def _edf_tables(
    tx: Transaction, publication: Publication, standing: pd.DataFrame, edfs: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """What explains the EDF that each firm has on the watch list."""
    # A halted firm's is not its newest, and a rating or a default has no row.
    firms = standing[standing["edf_inputs"].notna()]
    if firms.empty or not (setup := publication.edf_setup):
        return {}
    now = read.last_edfs(tx, publication, firms["edf_date"])
    then = read.last_edfs(tx, publication, watchlist.compared_days(firms, edfs))
    about = now[["period_end"]].join(lifetime.horizons(now, firms["dd"], setup))
    about = about.assign(start=then["date"], edf_before=then["edf"])
    return {
        "edfs": about.reset_index(),
        "edf_level": edf.level_drivers(now, setup),
        "edf_change": edf.change_drivers(then, now, setup),
    }


def _statements(tx: Transaction, publication: Publication, keys: list[int]) -> pd.DataFrame:
    """The EDF and ratios that each firm's newest statements gave."""
    rows = read.whole_edfs(tx, publication, keys)
    rows = rows[~rows["stale"]].groupby("firm_key").tail(_STATEMENTS_FOR_A_FIRM)
    shown = ["firm_key", "date", "period_end", "edf", "grade", *ACCOUNTS_INPUTS]
    return rows[shown].round(dict.fromkeys(ACCOUNTS_INPUTS, 3))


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
