"""Add firms and take them off. Each change is a new version of the firm, and passes the gate."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from kmv_etl.domain.batch import COMMAND, ROW, UNREADABLE, Batch
from kmv_etl.domain.datasets import DTYPES, FIRMS
from kmv_etl.domain.errors import InputError, InvalidError, NotFoundError
from kmv_etl.pipeline.job import Counts, Job, StepContext
from kmv_etl.pipeline.loading import intake, store
from kmv_etl.sources.files.codes import parse_currency
from kmv_etl.warehouse import facts, runs

Firm = dict[str, Any]


def listing(job: Job) -> pd.DataFrame:
    """Every firm as last loaded, and `published` for whether the views show it so."""
    with job.warehouse.snapshot() as tx:
        firms, shown = facts.firms(tx), facts.firms(tx, load_id=runs.head(tx).load_id)
    same = firms.merge(shown, how="left", indicator=True)["_merge"] == "both"
    return firms.assign(published=same, tracked=firms["tracked"].fillna(True)).sort_values(
        "firm_id"
    )


def add(
    job: Job,
    tickers: Sequence[str],
    firm_id: str | None = None,
    name: str | None = None,
    currency: str | None = None,
    cik: int | None = None,
    sector: str | None = None,
) -> list[Firm]:
    """Track firms, or change one's ticker. Without a name, the SEC is asked."""
    currency, number = currency and parse_currency(currency), cik and f"{cik:010}"
    named = {"name": name, "currency": currency, "cik": number, "sector": sector}
    given = {column: value for column, value in named.items() if value}
    tickers = list(dict.fromkeys(ticker.strip().upper() for ticker in tickers))
    if not all(tickers):
        raise InvalidError("A ticker cannot be empty.")
    if len(tickers) > 1 and (firm_id or {"name", "cik"} & given.keys()):
        raise InvalidError.naming(
            "{firm_id}, {name} and {cik} are about one firm, so give one ticker."
        )
    with job.warehouse.transaction() as tx:
        firms = {} if runs.kinds_with_firms(tx) == {"demo"} else _by_id(facts.firms(tx))
    by_ticker = {firm.get("ticker"): id_ for id_, firm in firms.items()}
    ids = {ticker: firm_id or by_ticker.get(ticker, ticker) for ticker in tickers}
    asked = [t for t in tickers if _needs_the_sec(job, firms.get(ids[t]), given)]
    filers = _filers(job, asked) if asked else {}
    changed = []
    for ticker, id_ in ids.items():
        old, found = firms.get(id_, {}), filers.get(ticker, {})
        # What the bank has said of a firm stands. The SEC only fills the gaps.
        new = found | old | given | {"firm_id": id_, "ticker": found.get("ticker", ticker)}
        if "currency" not in new:
            raise InvalidError.naming(
                "Give {currency} too: the one in which {ticker} is quoted.", ticker=ticker
            )
        _refuse_a_mix_up(new, old, found, firms, named=bool(firm_id))
        if old.get("ticker") != new["ticker"]:
            new["ticker_to"] = None
        firms[id_] = new | {"tracked": True}
        changed.append(firms[id_])
    _store(job, changed)
    return changed


def remove(job: Job, names: Sequence[str]) -> list[Firm]:
    """Each name is a firm's id, or else its ticker."""
    with job.warehouse.transaction() as tx:
        firms, demo = _by_id(facts.firms(tx)), runs.kinds_with_firms(tx) == {"demo"}
    if demo:
        raise InvalidError("These firms are the demo's. They all go when you add one of your own.")
    changed = []
    for name in names:
        holders = [firm for firm in firms.values() if firm.get("ticker") == name.upper()]
        found = [firms[name]] if name in firms else holders
        if len(found) != 1:
            raise NotFoundError(f"{name} is not the id of a firm. `kmv firms list` shows the ids.")
        changed.append(found[0] | {"tracked": False})
    _store(job, changed)
    return changed


def _by_id(firms: pd.DataFrame) -> dict[str, Firm]:
    return {
        firm["firm_id"]: {name: cell for name, cell in firm.items() if pd.notna(cell)}
        for firm in firms[FIRMS.names].to_dict("records")
    }


def _needs_the_sec(job: Job, old: Firm | None, given: Firm) -> bool:
    # The SEC's list of tickers has no unlisted firm.
    if "name" in given or (old and not old.get("listed", True)):
        return False
    # A firm that is known is looked up only where that can show its ticker to be another's now.
    return old is None or ("sec" in job.settings.vendors and "cik" in old)


def _filers(job: Job, tickers: list[str]) -> dict[str, Firm]:
    from kmv_etl.sources.vendors.sec import find_filers

    if "sec" not in job.settings.vendors:
        raise InvalidError.naming(
            "Looking up a ticker needs [vendors.sec] in kmv.toml, with your contact address. "
            "Or describe the firm yourself, with {name} and {currency}."
        )
    job.progress("Asking the SEC")
    filers = find_filers(job.settings.vendors["sec"], tickers)
    if unknown := [ticker for ticker, filer in filers.items() if filer is None]:
        raise InputError.naming(
            "The SEC lists no ticker {unknown}, so nothing was changed. "
            "For a firm that is not listed in the US, give {name} and {currency}.",
            unknown=", ".join(unknown),
        )
    return {
        ticker: {"currency": "USD"} | {k: v for k, v in asdict(filer).items() if v is not None}
        for ticker, filer in filers.items()
        if filer
    }


def _refuse_a_mix_up(
    new: Firm, old: Firm, found: Firm, firms: Mapping[str, Firm], named: bool
) -> None:
    """One history must not take in two firms, and one firm must not have two histories."""
    ticker, id_ = new["ticker"], new["firm_id"]
    if "cik" in old and found and _cik(found) != _cik(new):
        raise InputError.naming(
            "{clash} Give the newcomer an id of its own, with {firm_id}.",
            clash=f"{ticker} belongs to {found['name']} (CIK {_cik(found)}), but the firm {id_} is "
            f"{old['name']} (CIK {_cik(old)}).",
        )
    if old.get("ticker", ticker) != ticker and not named and not found:
        raise InputError.naming(
            "The firm {id} has the ticker {old}. Give {firm_id} to change it.",
            id=id_,
            old=old["ticker"],
        )
    twins = [firm for firm in firms.values() if _cik(new) and _cik(firm) == _cik(new)]
    if twins and not old and not named:
        twin = twins[0]["firm_id"]
        raise InputError(
            f"{ticker} has the same CIK as the firm {twin}. If its ticker has changed, keep its "
            f"history with: kmv firms add {ticker} --id {twin}"
        )


def _cik(firm: Firm) -> str:
    return str(firm.get("cik", "")).upper().removeprefix("CIK").lstrip("0")


def _store(job: Job, firms: list[Firm]) -> None:
    types = {column.name: DTYPES[column.kind] for column in FIRMS.columns} | {UNREADABLE: "str"}
    rows = pd.DataFrame(firms, columns=list(types)).astype(types)
    batch = Batch(FIRMS.name, "kmv firms", rows.assign(**{ROW: rows.index + 1}))

    def source(context: StepContext) -> Counts:
        return {"rows_read": intake.stage(context, FIRMS.name, COMMAND, batch.source, [batch])}

    # Tried first, so that a slip changes nothing and leaves no failed run for the operator.
    tried = store.dry_run(replace(job, progress=lambda _message: None), source, has_firms=True)
    if tried.refusal or tried.loads.loc[tried.loads["origin"] == COMMAND, "quarantined"].any():
        held = tried.findings.loc[tried.findings["action"] == "quarantined", "detail"]
        cause = tried.refusal or "; ".join(held) or "see bi.quality_findings"
        raise InputError(f"Nothing was changed: {cause}.")
    store.store(job, source, has_firms=True, kind="firms")
