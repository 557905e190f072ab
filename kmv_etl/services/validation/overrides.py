"""The grades that people have set in place of the model's, and how each turned out."""

import datetime as dt

import numpy as np
import pandas as pd
from scipy import stats

from kmv_etl.credit import grades
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.credit.validation import verdicts
from kmv_etl.reporting.section import Section
from kmv_etl.reporting.validation import Finding
from kmv_etl.studies.shared import StudyInputs, nightly_edfs, words
from kmv_etl.studies.shared.panel import YEAR
from kmv_etl.studies.shared.tables import with_headings
from kmv_etl.warehouse import validation

_TITLE = "Overrides"
_ABOUT = (
    "Every override that was approved, beside the model's grade on its first day and a year later. "
    "The model's grades are those of today's version."
)
_BETTER, _DEFAULTED = "Better", "Defaulted"


def part(inputs: StudyInputs, live: pd.DataFrame) -> tuple[Section, list[Finding]]:
    """`live` is the watch list's firms that are not in default."""
    limits, standing = inputs.settings.studies.validation, live["override_grade"].notna()
    verdict = verdicts.above(standing.mean(), limits.overridden)
    share = f"An override stands for {words.out_of(standing.sum(), len(live), 'firm')}."
    found = [Finding(_TITLE, "", verdict, share)]
    if (rows := validation.overrides(inputs.tx, inputs.as_of)).empty:
        return Section(_TITLE, "No override has been approved."), found

    def model_rank(days: pd.Series) -> pd.Series:
        asked = rows[["firm_key"]].assign(date=days.astype("datetime64[s]"))
        held = nightly_edfs.on_days(inputs, asked.drop_duplicates(), within_days=27)
        return asked.merge(held[["firm_key", "date", "grade"]], how="left")["grade"]

    later = (rows["date"] + YEAR).clip(upper=pd.Timestamp(inputs.as_of))
    rows = rows.assign(then=model_rank(rows["date"]), later=model_rank(later))
    rows = outcomes(rows, inputs.defaults, inputs.edf_setup, inputs.as_of)
    found.append(finding(rows))
    counts = pd.crosstab(rows["direction"], rows["outcome"]).rename_axis(
        index="Override", columns=None
    )
    each = with_headings(
        inputs.with_firm_names(rows),
        name="Firm",
        date="From",
        grade="Grade",
        model_grade="Model's",
        later_grade="A year on, or now",
        outcome="Outcome",
        reason="Reason",
        decided_by="Approved by",
    )
    tables = {"How they turned out": counts.reset_index(), "Each override, newest first": each}
    return Section(_TITLE, _ABOUT, tables, conclusion=f"{share} {found[-1].found}"), found


def outcomes(
    rows: pd.DataFrame, defaults: pd.DataFrame, setup: Setup, as_of: dt.date
) -> pd.DataFrame:
    """Takes firm_key, date, grade, and the rank of the model's grade `then` and `later`."""
    names = dict(enumerate(grades.best_first(setup.master_scale), start=1))
    rank = rows["grade"].map({name: place for place, name in names.items()}).astype(float)
    pairs = rows[["firm_key", "date"]].reset_index().merge(defaults.rename(columns={"date": "on"}))
    failed = rows.index.isin(
        pairs.loc[(pairs["on"] - pairs["date"]).dt.days.between(0, 365), "index"]
    )
    step, moved = np.sign(rank - rows["then"]), np.sign(rows["later"] - rows["then"])
    outcome = np.select(
        [
            failed,
            rows["date"] + YEAR > pd.Timestamp(as_of),
            (step * moved).isna(),
            moved == 0,
            step == moved,
        ],
        [_DEFAULTED, "Too early to say", "No model grade", "Model stayed", "Model followed"],
        "Model moved away",
    )
    return rows.assign(
        direction=step.map({-1: _BETTER, 0: "Same", 1: "Worse"}).fillna("Not comparable"),
        outcome=outcome,
        edf=rank.map(dict(enumerate(setup.typical_edfs.values(), start=1))),
        model_grade=rows["then"].map(names),
        later_grade=rows["later"].map(names).mask(failed),
    )


def finding(rows: pd.DataFrame) -> Finding:
    """A firm that was overridden more than once in a year fails only once."""
    kind = rows[rows["direction"] == _BETTER]
    failed = kind.loc[kind["outcome"] == _DEFAULTED, "firm_key"].nunique()
    verdict = verdicts.GREEN
    if failed:
        rare = stats.binom.sf(failed - 1, len(kind), kind["edf"].mean()) < 0.01
        verdict = verdicts.RED if rare else verdicts.AMBER
    found = (
        f"Of {words.count(len(rows), 'override')}, {len(kind):,} gave a better grade than the "
        f"model's, and {words.count(failed, 'such firm')} defaulted within a year"
    )
    if early := (kind["outcome"] == "Too early to say").sum():
        found += f"; for {early:,} that year is not over"
        verdict = verdict if failed or early < len(kind) else verdicts.NOT_TESTED
    return Finding("Overrides' outcome", "", verdict, f"{found}.")
