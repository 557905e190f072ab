"""The parts of the report that are no study: its thresholds, the model, coverage and limits."""

import pandas as pd

from kmv_etl.config.studies import Thresholds
from kmv_etl.credit import ratings
from kmv_etl.credit.validation import fitted, verdicts
from kmv_etl.reporting.section import Section
from kmv_etl.reporting.validation import Finding
from kmv_etl.reporting.wording import currency_of, label, no_score
from kmv_etl.studies.shared import StudyInputs, Tables, words
from kmv_etl.studies.shared.tables import profile_phrase, with_headings
from kmv_etl.warehouse import validation


def thresholds(limits: Thresholds) -> Section:
    rows = pd.DataFrame(verdicts.in_words(limits), columns=["Topic", "Measure", "Amber", "Red"])
    about = (
        f"A test of ranking or level has no colour with fewer than {limits.min_defaults} defaults, "
        f"come or expected, nor one of stability or agreement with fewer than {limits.min_firms} "
        "firms. Few defaults do fail a level whose correlated p-value is below 0.01, and an AUC "
        "whose whole interval is red. The bank sets these under [studies.validation]."
    )
    return Section("Thresholds", about, {"Any other result is green": rows})


def model(inputs: StudyInputs, used: set[str]) -> Section:
    """`used` has the methods that have given an EDF."""
    setup = inputs.edf_setup
    curves = [
        (method, name, about)
        for method in sorted(used)
        for name, about in (fitted.curves_of(setup, method) or {"": "The bank's own table"}).items()
    ]
    changes = validation.model_changes(inputs.tx, inputs.head.run_id)
    changes["part"] = changes["part"].replace("Profile default", "Standard model")
    tables = {
        "What the curves were fitted on": pd.DataFrame(
            curves, columns=["Method", "Curves", "Fitted on"]
        ),
        "Versions, newest first": with_headings(
            changes, day="In use from", run_id="Run", part="Part", version="Version"
        ),
        "Changes of settings, newest first": with_headings(
            validation.changes_of_settings(inputs.tx),
            day="Day",
            changed_by="By",
            subject="Setting",
            detail="Change",
        ),
    }
    table = f", with the bank's table {setup.table_version} for firms that have a DD" * bool(
        setup.points
    )
    return Section(
        "The model and its changes",
        f"A change of the model restates the whole history, so every figure here is today's "
        f"version applied to the past. {setup.model.credit}",
        {caption: rows for caption, rows in tables.items() if len(rows)},
        conclusion=(
            f"The EDF model is version {setup.model.version}{table}. It has a floor of "
            f"{words.percent(setup.floor)} and {len(setup.master_scale)} grades. DDs are those of "
            f"{profile_phrase(inputs.model.name)}."
        ),
    )


def coverage(inputs: StudyInputs, live: pd.DataFrame) -> tuple[Section, list[Finding]]:
    """`live` is the watch list's firms that are not in default."""
    limits = inputs.settings.studies.validation
    lacking = live["edf"].isna() | live["edf_stale"].fillna(False).astype(bool)
    doubted, how = live["doubt"].notna(), live["edf_method"].astype("str")
    how = how.mask(lacking, "No current EDF: " + live["status"].map(no_score).astype("str"))
    each = live.assign(doubted=doubted).groupby(how)
    rows = pd.DataFrame(
        {
            "firms": each.size(),
            "doubted": each["doubted"].sum(),
            "exposure": each["exposure"].sum(min_count=1),
        }
    )
    rows = rows.assign(share=100 * rows["firms"] / len(live)).rename_axis("how").reset_index()
    code, checks = currency_of(live), validation.findings(inputs.tx, inputs.as_of)
    tables = {
        "Firms that are not in default, by the method of their EDF": with_headings(
            rows.sort_values("firms", ascending=False),
            how="Method",
            firms="Firms",
            share="Share, %",
            exposure=f"Exposure, {code}" if code else "Exposure",
            doubted="In doubt",
        ),
        "Findings of the checks on the data": with_headings(
            checks.assign(check_name=checks["check_name"].map(label)),
            dataset="Data set",
            check_name="Check",
            action="Action",
            findings="Findings",
            open="Open today",
        ),
    }
    firms = words.count(len(live), "firm")
    found = [
        Finding(
            "Coverage",
            "",
            verdicts.above(lacking.mean(), limits.uncovered) if len(live) else verdicts.FEW_FIRMS,
            f"Of {firms} not in default, {(~lacking).sum():,} had a current EDF.",
        ),
        Finding(
            "Data quality",
            "",
            verdicts.above(doubted.mean(), limits.in_doubt) if len(live) else verdicts.FEW_FIRMS,
            f"The data puts the score of {doubted.sum():,} of {firms} in doubt, and "
            f"the checks have {words.count(checks['open'].sum(), 'open finding')}.",
        ),
    ]
    about = "An EDF from a rating or a parent is not the model's, and is not tested below."
    tables = {caption: rows for caption, rows in tables.items() if len(rows)}
    conclusion = " ".join(one.found for one in found)
    return Section("Coverage and data quality", about, tables, conclusion=conclusion), found


def limits(record: pd.DataFrame, views: Tables) -> list[str]:
    """`record` is `methods.record`."""
    found = [
        "A firm with no default on record counts as a survivor, even after it has left the book. "
        "Defaults that were not loaded make the EDF look too high.",
        "A firm counts until its first default, even if it was cured.",
        "The AUC counts the last, unfinished year as one without a default unless one is on "
        "record. Calibration leaves that year out.",
        "Only the one-year EDF is tested: not longer horizons, LGDs, exposures or stress tests.",
        "The history has every correction applied, so it may differ from what was shown then.",
        "An EDF knows only prices and statements. It cannot foresee fraud, a run or a rescue.",
    ]
    if len(record):
        first, last = record["date"].min(), record["date"].max()
        short = " That is less than a credit cycle." * ((last - first).days < 5 * 365)
        found.insert(
            0,
            f"The tests cover {words.count(record['firm_key'].nunique(), 'firm')}, from "
            f"{first:%B %Y} to {last:%B %Y}.{short}",
        )
    if "benchmark" in views:
        found.append(
            f"Notches follow long-run default rates, smoothed, from {ratings.CREDIT}. The EDF's "
            "floor keeps it from the best notches."
        )
    return found
