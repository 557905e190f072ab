"""Read what `corporate_actions` needs, and store the closes, splits and findings it gives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kmv_etl.corporate_actions import late_listing, ratios, rewrites
from kmv_etl.corporate_actions.adjustment import not_adjusted_for, undo_splits
from kmv_etl.corporate_actions.inference import inferred_splits
from kmv_etl.domain.datasets import PRICES, SPLITS
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.pipeline.checking import invalidation
from kmv_etl.pipeline.checking.pinning import Pinning
from kmv_etl.pipeline.job import StepContext
from kmv_etl.quality.episodes import YEAR
from kmv_etl.warehouse import facts, findings, neighbours, retractions, staging, work

_RESCALED = "history_rescaled"

#: For each load of split-adjusted closes, whether it has all of its file's rows.
Adjusted = Mapping[int, bool]


def declared_adjusted(context: StepContext, load_ids: list[int]) -> list[int]:
    """Those of the loads whose closes came from a file that is set as `split_adjusted`."""
    settings = context.job.settings
    if not any(table.split_adjusted for table in settings.file_tables(PRICES.name)):
        return []
    return [
        load_id
        for load_id, source in neighbours.files(context.tx, load_ids).items()
        if settings.file_options(PRICES.name, Path(source)).split_adjusted
    ]


def store_closes(
    pinning: Pinning,
    firms: pd.DataFrame,
    rows: pd.DataFrame,
    columns: dict[int, set[str]],
    adjusted: Adjusted,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Append the rows as traded. Return those that differed, and the versions that they replace."""
    context = pinning.context
    rows = pinning.screen(_unadjusted(context, rows, adjusted) if adjusted else rows, columns)
    # Storing compares with the stored closes anyway, so a rewrite costs nothing until it happens.
    with context.tx.begin_nested() as attempt:
        added, replaced = facts.append(context.tx, PRICES, rows, columns)
        moved = rewrites.changed(replaced["close"].to_numpy(), added["close"].to_numpy())
        if not moved.any():
            return added, replaced
        attempt.rollback()
    rows = _without_rewrites(context, firms, rows, added.loc[moved, "firm_key"].unique().tolist())
    return facts.append(context.tx, PRICES, pinning.screen(rows, columns), columns)


def _by_firm(
    context: StepContext, rows: pd.DataFrame, splits: pd.DataFrame
) -> list[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
    """Return the new rows, the stored rows around them and the splits, for each firm and load."""
    since = rows.groupby("firm_key")["date"].min()
    stored = neighbours.prices(context.tx, since, before=1)
    own, listed = stored.groupby("firm_key").indices, splits.groupby("firm_key").indices
    return [
        (new, stored.iloc[own.get(key, [])], splits.iloc[listed.get(key, [])])
        for (key, _), new in rows.sort_values("date").groupby(["firm_key", "load_id"])
    ]


def _updated(rows: pd.DataFrame, changed: list[pd.DataFrame]) -> pd.DataFrame:
    if not changed:
        return rows
    new = pd.concat(changed)
    return pd.concat([rows.drop(new.index), new]).sort_index()


def _unadjusted(context: StepContext, rows: pd.DataFrame, adjusted: Adjusted) -> pd.DataFrame:
    splits = neighbours.splits(context.tx, rows["firm_key"].unique().tolist())
    last_split = splits.groupby("firm_key")["date"].max().reindex(rows["firm_key"]).to_numpy()
    first = rows.groupby("firm_key")["date"].transform("min").to_numpy()
    affected = rows[rows["load_id"].isin(adjusted) & (first < last_split)]
    changed, found = [], []
    for new, stored, own in _by_firm(context, affected, splits) if len(affected) else []:
        # A file that ends before a split may have been made before it.
        known = new if adjusted[new["load_id"].iloc[0]] else pd.concat([new, stored])
        own = own[own["date"] <= known["date"].max()]
        changed.append(undo_splits(new, stored, own))
        unapplied = own[not_adjusted_for(new, own) & ~own["date"].isin(stored["date"])]
        found += [_unapplied_finding(new.iloc[0], split) for _, split in unapplied.iterrows()]
    findings.record(context.tx, context.run.run_id, pd.DataFrame(found))
    return _updated(rows, changed)


def _unapplied_finding(row: pd.Series, split: pd.Series) -> dict[str, Any]:
    return {
        "dataset": "prices",
        "firm_id": row["firm_id"],
        "load_id": row["load_id"],
        "date": split["date"],
        "check_name": "split_not_applied",
        "action": "adjusted",
        "detail": f"the closes are not adjusted for the listed {ratios.in_words(split['ratio'])} "
        "split, so split_adjusted is wrong for them; they were taken as traded",
    }


def _without_rewrites(
    context: StepContext, firms: pd.DataFrame, rows: pd.DataFrame, keys: list[int]
) -> pd.DataFrame:
    tx, run_id = context.tx, context.run.run_id
    changed, found, inferred = [], [], []
    for new, stored, own in _by_firm(
        context, rows[rows["firm_key"].isin(keys)], neighbours.splits(tx, keys)
    ):
        key, load_id = new["firm_key"].iloc[0], new["load_id"].iloc[0]
        firm_id = firms.at[key, "firm_id"]
        restored, rewrite = rewrites.undo_rewrite(new, stored, own)
        # If an earlier rescaling is still flagged, these closes are its correction.
        in_doubt = rewrites.count_changed(new, stored) > 1 and findings.resolve(
            tx, run_id, _RESCALED, [str(firm_id)]
        )
        if rewrite is None or in_doubt:
            continue
        changed.append(restored)
        found.append({"firm_id": firm_id, "load_id": load_id, **_rewrite_finding(rewrite)})
        if rewrite.split_on is not None:
            inferred.append((key, rewrite.split_on, rewrite.ratio, load_id))
    findings.record(tx, run_id, pd.DataFrame(found))
    if inferred:
        splits = pd.DataFrame(inferred, columns=["firm_key", "date", "ratio", "load_id"])
        splits = splits.astype({"date": "datetime64[s]"}).drop_duplicates(["firm_key", "date"])
        store_inferred(context, firms, splits, "the earlier closes came again, divided by it")
    return _updated(rows, changed)


def _rewrite_finding(rewrite: rewrites.Rewrite) -> dict[str, Any]:
    split = f"a {ratios.in_words(rewrite.ratio)} split"
    if rewrite.undone:
        detail = f"the closes up to this day came again adjusted for {split}; those as traded stand"
        outcome = {"check_name": "history_rewritten", "action": "adjusted", "detail": detail}
        return {"dataset": "prices", "date": rewrite.last, **outcome}
    return {
        "dataset": "prices",
        "date": rewrite.first,
        "check_name": _RESCALED,
        "action": "flagged",
        "detail": f"the closes from this day to {rewrite.last:%Y-%m-%d} were restated as if for "
        f"{split}, and none is listed; they were taken as a correction",
        "from_date": rewrite.first,
        "known_on": rewrite.last,
        "until": rewrite.last + pd.Timedelta(days=YEAR),
    }


def store_inferred(
    context: StepContext, firms: pd.DataFrame, rows: pd.DataFrame, cause: str
) -> pd.Series:
    """Store each inferred split with a finding, under the load of the prices that show it.

    Return the day of each firm's first new one.
    """
    tx, run_id = context.tx, context.run.run_id
    for retraction in retractions.standing(tx, SPLITS.name).index:
        denied = retractions.versions(tx, SPLITS, retraction)[["firm_key", "date", "ratio"]]
        rows = rows.merge(denied.drop_duplicates(), how="left_anti")
    # Under an earlier load, the split would change what earlier runs are taken to have seen.
    earlier = ~rows["load_id"].isin(staging.loads(tx, run_id).index)
    if earlier.any():
        load_id = staging.begin_load(tx, run_id, PRICES.name, "inferred", "inferred from prices")
        rows = rows.assign(load_id=rows["load_id"].mask(earlier, load_id))
    added, _ = facts.append(tx, SPLITS, rows, {})
    days = added.groupby("firm_key")["date"].min()
    work.mark_pending(context.tx, days)
    details = [
        "the corrected closes show no split, so the inferred one was taken back"
        if ratio == 1
        else f"a {ratios.in_words(ratio)} split was inferred: {cause}"
        for ratio in added["ratio"]
    ]
    found = added.assign(
        firm_id=firms["firm_id"].reindex(added["firm_key"]).to_numpy(),
        dataset="prices",
        check_name="split_inferred",
        action="adjusted",
        detail=details,
    )
    findings.record(context.tx, context.run.run_id, found)
    return days


def apply_late_listings(
    context: StepContext, added: pd.DataFrame, replaced: pd.DataFrame
) -> pd.Series:
    """Correct what was stored before these splits were listed. Return each firm's first change."""
    tx, touched = context.tx, [pd.Series(dtype="datetime64[s]")]
    adjusted = any(table.split_adjusted for table in context.job.settings.file_tables("prices"))
    inferred = inferred_splits(neighbours.splits(tx, added["firm_key"].unique().tolist()))
    for label, split in added.iterrows():
        key, day, span = int(split["firm_key"]), split["date"], None
        guess = late_listing.superseded(inferred, split)
        if guess.empty and not adjusted:
            continue
        around = neighbours.prices(tx, pd.Series([day], [key]), before=1).head(2)
        old_ratio = replaced["ratio"].fillna(1).loc[label]
        if len(guess):
            facts.append(tx, SPLITS, guess.assign(ratio=1.0, load_id=split["load_id"]), {})
            touched.append(guess.set_index("firm_key")["date"])
            span = late_listing.misdated(around, split, guess["date"].iloc[0])
        elif late_listing.stored_adjusted(around, split, old_ratio) and declared_adjusted(
            context, around["load_id"].tolist()[:1]
        ):
            span = pd.Timestamp(BEGINNING), day, split["ratio"] / old_ratio
        if span:
            first, stop, ratio = span
            stored = facts.read(tx, "prices", [key], first=first.date())
            rows = late_listing.rescaled(stored, stop, ratio).assign(load_id=split["load_id"])
            touched.append(facts.append(tx, PRICES, rows, {})[0].groupby("firm_key")["date"].min())
    days = invalidation.earliest(*touched)
    work.mark_pending(tx, days)
    return days
