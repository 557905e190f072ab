"""Store the splits that prices reveal, and bring stored closes in line with those listed late."""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios, rewrites
from kmv_etl.corporate_actions.inference import guesses
from kmv_etl.domain.batch import FILES
from kmv_etl.domain.datasets import PRICES, SPLITS
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.pipeline.checking import invalidation, quarantine
from kmv_etl.pipeline.job import StepContext
from kmv_etl.warehouse import facts, findings, neighbours, work

#: An inferred split is dated by the first new row, which may be this far from its real day.
_SAME_SPLIT = pd.Timedelta(days=45)


def store_inferred(
    context: StepContext, firms: pd.DataFrame, rows: pd.DataFrame, cause: str
) -> None:
    """Store splits that no file lists under the load of prices that shows them, with a finding."""
    added, _ = facts.append(context.tx, SPLITS, rows, {})
    work.mark_pending(context.tx, added.groupby("firm_key")["date"].min())
    said = [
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
        detail=said,
    )
    findings.record(context.tx, context.run.run_id, found)


def after_listing(context: StepContext, added: pd.DataFrame, replaced: pd.DataFrame) -> pd.Series:
    """Mend what was stored before these splits were listed. Gives each firm's first day touched."""
    touched = [pd.Series(dtype="datetime64[s]")]
    adjusted = context.job.settings.file_options("prices").split_adjusted
    inferred = guesses(neighbours.splits(context.tx, added["firm_key"].unique().tolist()))
    if not adjusted:
        added = added[added["firm_key"].isin(inferred["firm_key"])]
    for label, split in added.iterrows():
        key, day = split["firm_key"], split["date"]
        same = inferred[
            (inferred["firm_key"] == key)
            & ((inferred["date"] - day).abs() <= _SAME_SPLIT)
            & (np.abs(inferred["ratio"] / split["ratio"] - 1) < ratios.SAME)
        ]
        if len(same):
            touched += _supersede(context, same.head(1), split)
        elif adjusted:
            before = replaced["ratio"].fillna(1).loc[label]
            if _stored_adjusted(context, key, day, split["ratio"], before):
                first = pd.Timestamp(BEGINNING)
                touched += [_rescale(context, split, first, day, split["ratio"] / before)]
    days = invalidation.earliest(*touched)
    work.mark_pending(context.tx, days)
    return days


def _supersede(context: StepContext, guess: pd.DataFrame, split: pd.Series) -> list[pd.Series]:
    """Take an inferred split back, and put the closes between it and the listed one right."""
    key, day, guessed = split["firm_key"], split["date"], guess["date"].iloc[0]
    facts.append(context.tx, SPLITS, guess.assign(ratio=1.0, load_id=split["load_id"]), {})
    touched = [pd.Series([guessed], [key])]
    if not _shows(context, key, day, split["ratio"]):
        ratio = split["ratio"] if guessed < day else 1 / split["ratio"]
        touched += [_rescale(context, split, min(guessed, day), max(guessed, day), ratio)]
    return touched


def _around(context: StepContext, key: int, day: pd.Timestamp) -> pd.DataFrame:
    """The last close before the day, and the first on or after it."""
    since = pd.Series([day], [key])
    return neighbours.prices(context.tx, since, before=1).head(2)


def _shows(context: StepContext, key: int, day: pd.Timestamp, ratio: float) -> bool:
    """Whether the stored closes step by a split on its day, as traded ones do."""
    close = _around(context, key, day)["close"].to_numpy()
    return len(close) == 2 and bool(ratios.is_ordinary(close[1] / close[0] * ratio, ratio))


def _stored_adjusted(
    context: StepContext, key: int, day: pd.Timestamp, ratio: float, before: float
) -> bool:
    """Whether the closes before a split came from a file that had already applied it."""
    pair = _around(context, key, day)
    if len(pair) < 2 or pair["date"].iloc[0] >= day:
        return False
    loads = pair["load_id"].tolist()
    if neighbours.origins(context.tx, loads)[loads[0]] not in (FILES, quarantine.ORIGIN):
        return False
    move = pair["close"].iloc[1] / pair["close"].iloc[0]
    smooth = abs(np.log(move * before)) < abs(np.log(move * ratio))
    return bool(smooth or (loads[0] == loads[1] and not _shows(context, key, day, ratio)))


def _rescale(
    context: StepContext, split: pd.Series, first: pd.Timestamp, stop: pd.Timestamp, ratio: float
) -> pd.Series:
    """Store the closes from `first` up to `stop` again, as traded, under the split's load."""
    key = int(split["firm_key"])
    rows = facts.read(context.tx, "prices", [key], first=first.date())
    day, none = rows["date"].to_numpy(), rows[:0]
    undo = pd.DataFrame({"date": [stop], "ratio": [ratio]})
    rows = rewrites.unadjust(rows, none, undo)[day < stop] if len(rows) else rows
    added, _ = facts.append(context.tx, PRICES, rows.assign(load_id=split["load_id"]), {})
    return added.groupby("firm_key")["date"].min()
