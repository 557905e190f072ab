"""Close a month, check a close, and write its pack."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from kmv_etl.book import close as closing
from kmv_etl.book import close_rows
from kmv_etl.book.pack import contents, page, workbook
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.domain.closes import EDITION, Close, Frozen, month_end
from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.domain.frames import POSITION, POSITION_KEY
from kmv_etl.pipeline import demo_settings
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting.whole_file import replacing
from kmv_etl.warehouse import closes, runs
from kmv_etl.warehouse.database import Transaction

_EXAMPLES = 10
_OLDER_RULES = ["stress", "inputs for IFRS 9", "undated amounts", "split of the change into parts"]


@dataclass(frozen=True)
class Checked:
    close: Close
    positions: int
    differing: int
    #: The row, the column, and the stored and the recomputed value.
    examples: list[tuple[str, ...]]
    #: The parts that were worked out by rules that have since changed.
    skipped: list[str]


def close_month(job: Job, month: str, by: str, reason: str | None = None) -> Close:
    job.progress(f"Closing {month}")
    with job.warehouse.transaction() as tx:
        return closing.close(tx, demo_settings.with_its_settings(job).settings, month, by, reason)


def find_close(job: Job, month: str, version: int | None = None) -> Close:
    with job.warehouse.snapshot() as tx:
        return _find(tx, month, version)[0]


def pack(job: Job, month: str | None = None, version: int | None = None) -> contents.Pack:
    """By default, the latest version of the latest month."""
    with job.warehouse.snapshot() as tx:
        close, before = _find(tx, month, version)
        known = closes.every(tx)
        same = [one for one in known if one.month_end == close.month_end]
        last = next((one for one in same if one.version == close.version - 1), None)
        return contents.make(
            close,
            closes.frozen(tx, close.close_id),
            (before, closes.rows(tx, before.close_id, "position")) if before else None,
            (last, closes.frozen(tx, last.close_id)) if last else None,
            newest={one.month_end: one for one in known},
            simulated=runs.kinds_with_firms(tx) == {"demo"},
        )


def pack_file(job: Job, month: str, version: int | None, suffix: str) -> tuple[Close, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        close = write_pack(job, out := Path(scratch, f"pack{suffix}"), month, version)
        return close, out.read_bytes()


def write_pack(job: Job, out: Path, month: str | None = None, version: int | None = None) -> Close:
    writer = {".html": page.write, ".xlsx": workbook.write}.get(out.suffix.lower())
    if writer is None:
        raise InvalidError(f"{out} must end in .html or .xlsx, which picks the format.")
    found = pack(job, month, version)
    with replacing(out) as draft:
        writer(found, draft)
    return found.close


def verify_close(job: Job, month: str, version: int | None = None) -> Checked:
    """Work a close out again from the facts and scores that its run had."""
    with job.warehouse.snapshot() as tx:
        close, before = _find(tx, month, version)
        stored, fresh = closes.frozen(tx, close.close_id), close_rows.compute(tx, close, before)
        opening = closes.rows(tx, before.close_id, "position") if before else None
    # The findings of the day of closing have moved on since.
    names, skipped = [name for name in closes.KEYS if name != "doubt"], []
    if close.edition != EDITION:
        names, skipped = ["position", "alert", "change"], _OLDER_RULES
        stored, fresh = _as_every_edition_has_it(stored, fresh, opening)
    differing, examples = 0, []
    for name in names:
        count, some = _differences(vars(stored)[name], vars(fresh)[name], closes.KEYS[name])
        differing += count
        examples += [(f"{name} {row}", *rest) for row, *rest in some]
    return Checked(close, len(stored.position), differing, examples[:_EXAMPLES], skipped)


def _as_every_edition_has_it(
    stored: Frozen, fresh: Frozen, opening: pd.DataFrame | None
) -> tuple[Frozen, Frozen]:
    """An older close's inputs and sums. Its undated amounts are taken as given."""
    names = list(POSITION)[: list(POSITION).index("undrawn_amount")]
    old, new = (rows.position[names] for rows in (stored, fresh))
    undated = old[old["exposure_date"].isna()]
    # Those that the run has too are checked in all else.
    again = undated[[*POSITION_KEY, "amount", "exposure"]].merge(
        new.drop(columns=["amount", "exposure"])
    )
    again = pd.concat([again, undated.merge(new[POSITION_KEY], how="left_anti")])
    again["expected_loss"] = expected_loss(again["exposure"], again["edf"], again["lgd"])
    new = pd.concat([new[new["exposure_date"].notna()], again[names]])
    moved = 0 if opening is None else old["expected_loss"].sum() - opening["expected_loss"].sum()
    sums = [
        pd.DataFrame({"place": [0], "amount": [round(one, 2)]})
        for one in (stored.change["amount"].sum(), moved)
    ]
    return replace(stored, position=old, change=sums[0]), replace(
        fresh, position=new, change=sums[1]
    )


def _differences(
    stored: pd.DataFrame, fresh: pd.DataFrame, key: list[str]
) -> tuple[int, list[tuple[str, str, str, str]]]:
    def counted(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(copy=rows.groupby(key, dropna=False).cumcount(), present="yes")

    both = counted(stored).merge(counted(fresh), "outer", [*key, "copy"], suffixes=("", " again"))
    wrong = pd.DataFrame(index=both.index)
    for name in ["present", *stored.columns.drop(key)]:
        old, new = both[name], both[f"{name} again"]
        if old.dtype.kind == "f":
            wrong[name] = ~np.isclose(old, new.astype(float), 1e-9, 1e-6, equal_nan=True)
        else:
            wrong[name] = ~((old == new).fillna(False).astype(bool) | (old.isna() & new.isna()))
    wrong = wrong[wrong.any(axis=1)]
    examples = []
    for at, name in wrong.head(_EXAMPLES).idxmax(axis=1).items():
        row = both.loc[at]
        label = " ".join(map(str, row[key].dropna()))
        examples.append((label, str(name), str(row[name]), str(row[f"{name} again"])))
    return len(wrong), examples


def _find(tx: Transaction, month: str | None, version: int | None) -> tuple[Close, Close | None]:
    """The close, and the one that it is compared with."""
    known = closes.every(tx)
    if not known:
        raise NotFoundError("No month has been closed yet. Start with `kmv close YYYY-MM`.")
    end = month_end(month) if month else known[-1].month_end
    found = [one for one in known if one.month_end == end and version in (None, one.version)]
    if not found:
        which = f"version {version}" if version else "close"
        raise NotFoundError(f"{end:%Y-%m} has no {which}. bi.closes lists them all.")
    before = next((one for one in known if one.close_id == found[-1].compared_with), None)
    return found[-1], before
