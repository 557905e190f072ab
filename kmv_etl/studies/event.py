"""DD and PD before and after an event."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from scipy import stats

from kmv_etl.domain.errors import DeclinedError, UsageError
from kmv_etl.model.moments import ALL, with_all_sectors
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, words
from kmv_etl.studies.shared.panel import MONTHS, Period, period_end, period_ends
from kmv_etl.studies.shared.study import for_each_case, with_columns
from kmv_etl.studies.shared.tables import MAX_FIRMS, format_p_values, percent, with_headings
from kmv_etl.warehouse import panels

TITLE = "Before and after an event"
DESCRIPTION = (
    "The same firms on both sides of an event. The paired tests tell whether the move was general, "
    "not whether the event caused it. The model's PD is risk-neutral, and no forecast."
)
FAILED_FIRMS = failures.KEPT
VIEWS = ("event_summary", "event_firms", "event_path")
OPTIONS = ("model", "on", "period", "periods", "index")
ORDER = 50

_MIN_PAIRS = 3
#: The most that fit on the chart.
_PANELS, _DATES_ACROSS = 6, 9


@dataclass(frozen=True)
class EventStudy:
    #: firm_key, sector, dd_before, dd_after, pd_before, pd_after, dd_change
    firms: pd.DataFrame
    #: sector, firms, the same means, firms_fell, t_statistic, p_value, wilcoxon_p_value, and
    #: `note`, which says why a test is missing; with an index, index_before and index_after
    sectors: pd.DataFrame
    #: date, side, sector, firms, dd, pd; with an index, index_level
    path: pd.DataFrame


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    options, settings = inputs.options, inputs.settings.studies
    period = cast(Period, options.period or settings.event_period)
    periods = options.periods or settings.event_periods
    rows = inputs.with_sector(inputs.month_ends()[["firm_key", "date", "dd", "pd"]])
    notes.append(f"Each side is the mean of up to {periods} {period} ends.")
    index = _market_index(inputs, notes)

    def around(name: str, day: dt.date) -> Tables:
        found = event_study(rows, day, period, periods, index)
        views = {
            "event_firms": inputs.with_firm_names(found.firms),
            "event_summary": found.sectors.assign(note=found.sectors["note"].replace("", None)),
            "event_path": found.path,
        }
        return with_columns(views, event=name, event_date=pd.Timestamp(day))

    if options.on:
        return around(str(options.on), options.on)
    if not (events := inputs.covered_crises | settings.events):
        raise DeclinedError(
            "No crisis starts within the scored history. Name a day with --on, or under "
            "[studies.events]."
        )
    return for_each_case(events, around, notes)


def _market_index(inputs: StudyInputs, notes: list[str]) -> pd.DataFrame | None:
    loaded = panels.series_ids(inputs.tx, inputs.head.load_id)
    given = inputs.options.index
    name = inputs.settings.studies.market_index if given is None else given
    if name is None and len(loaded) == 1:
        name = loaded[0]
    if name in loaded:
        notes.append(f"The index is {name}.")
        return panels.series(inputs.tx, name, inputs.head.load_id)
    choice = f"Loaded series: {', '.join(loaded) or 'none'}."
    if given is not None:
        raise UsageError(f"indicators.csv has no series {name!r}. {choice}")
    if name or loaded:
        notes.append(f"No index is shown: set market_index under [studies]. {choice}")
    return None


def event_study(
    panel: pd.DataFrame,
    event: dt.date,
    period: Period,
    periods: int,
    index: pd.DataFrame | None = None,
) -> EventStudy:
    """Compare the mean of the `periods` period ends before `event` with those from it on.

    Takes month ends with pd and sector, and the market `index` as date and value. Only firms
    scored on both sides count. The tests take firms as independent: they tell whether the move
    was general, not whether the event caused it.
    """
    rows = period_ends(panel[["firm_key", "date", "dd", "pd", "sector"]], period)
    day = pd.Timestamp(event)
    first = period_end(pd.Series([day]), period).iloc[0]
    ends = period_end(rows["date"], period).dt
    step = (12 * (ends.year - first.year) + ends.month - first.month) // MONTHS[period]
    rows["side"] = np.where(step < 0, "before", "after")
    # The event's own period counts only if the firm was scored once it had happened.
    last_scored = rows["firm_key"].map(panel.dropna(subset="dd").groupby("firm_key")["date"].max())
    rows = rows[step.between(-periods, periods - 1) & (last_scored >= day)]
    rows = rows[rows.groupby("firm_key")["side"].transform("nunique") == 2]
    if rows.empty:
        raise DeclinedError(f"No firm has a DD both before and after {day:%Y-%m-%d}.")

    means = rows.groupby(["side", "firm_key"])[["dd", "pd"]].mean()
    firms = rows.groupby("firm_key")[["sector"]].last()
    for figure in ("dd", "pd"):
        for side in ("before", "after"):
            firms[f"{figure}_{side}"] = means.loc[side, figure]
    firms = firms.assign(dd_change=firms["dd_after"] - firms["dd_before"]).reset_index()

    sectors = pd.DataFrame(
        {"sector": sector, **_paired_tests(members)}
        for sector, members in with_all_sectors(firms).groupby("sector")
    )
    path = (
        with_all_sectors(rows)
        .groupby(["date", "side", "sector"], as_index=False)
        .agg(firms=("dd", "size"), dd=("dd", "mean"), pd=("pd", "mean"))
    )
    if index is not None:
        path["index_level"] = _index_level(index, path["date"])
        levels = path.drop_duplicates("date").groupby("side")["index_level"].mean()
        sectors = sectors.assign(index_before=levels["before"], index_after=levels["after"])
    return EventStudy(firms, sectors, path)


def _paired_tests(firms: pd.DataFrame) -> dict[str, object]:
    change = firms["dd_change"]
    row = {
        "firms": len(firms),
        **firms.drop(columns=["firm_key", "sector"]).mean(),
        "firms_fell": int((change < 0).sum()),
    }
    if len(firms) < _MIN_PAIRS or np.ptp(change) < 1e-9:
        untested = dict.fromkeys(["t_statistic", "p_value", "wilcoxon_p_value"], np.nan)
        return row | untested | {"note": f"A test needs {_MIN_PAIRS} firms whose changes differ."}
    test = stats.ttest_rel(firms["dd_after"], firms["dd_before"])
    return row | {
        "t_statistic": test.statistic,
        "p_value": test.pvalue,
        "wilcoxon_p_value": stats.wilcoxon(change).pvalue,
        "note": "",
    }


def _index_level(index: pd.DataFrame, dates: pd.Series) -> np.ndarray:
    """The index on each date, or in the month before it."""
    known = index.dropna(subset="value").astype({"date": "datetime64[s]"}).sort_values("date")
    found = pd.merge_asof(dates.to_frame(), known, on="date", tolerance=pd.Timedelta(days=31))
    return found["value"].to_numpy("float64")


def conclude(views: Tables) -> str:
    rows = views["event_summary"]
    rows = rows[rows["sector"] == ALL].sort_values(["dd_change", "event_date", "event"])
    row = rows.iloc[0]
    event, day = words.name(row["event"]), f"{row['event_date']:%Y-%m-%d}"
    event = day if event == day else f"{event} ({day})"
    if len(rows) > 1:
        event += f", the worst for DD of the {len(rows)} events"
    return (
        f"Around {event}, the mean DD {words.moved(row['dd_before'], row['dd_after'])}, and "
        f"{words.out_of(row['firms_fell'], row['firms'], 'firm')} had a lower DD after."
    )


def tabulate(views: Tables) -> Tables:
    rows = views["event_summary"].sort_values(["event_date", "event", "sector"])
    rows = rows.assign(
        p=format_p_values(rows["p_value"]), w=format_p_values(rows["wilcoxon_p_value"])
    )
    alone = rows["event"].nunique() == 1
    tables = {
        "Before and after": with_headings(
            rows if alone else rows[rows["sector"] == ALL],
            event="Event",
            sector="Sector",
            firms="Firms",
            firms_fell="Fell",
            dd_before="DD before",
            dd_after="DD after",
            p="p (t)",
            w="p (Wilcoxon)",
            index_before="Index before",
            index_after="Index after",
            note="Note",
        )
    }
    if alone:
        firms = views["event_firms"].nsmallest(MAX_FIRMS, "dd_change")
        tables["The largest falls"] = with_headings(
            firms.assign(before=percent(firms["pd_before"]), after=percent(firms["pd_after"])),
            name="Firm",
            firm_id="Id",
            dd_before="DD before",
            dd_after="DD after",
            dd_change="Change",
            before="Model PD % before",
            after="Model PD % after",
        )
    return tables


def draw(figure: charts.Figure, views: Tables) -> None:
    rows = views["event_path"].sort_values("date")
    events = list(rows[rows["sector"] == ALL].groupby(["event_date", "event"]))[-_PANELS:]
    across = min(len(events), 2)
    down = math.ceil(len(events) / across)
    figure.set_figheight(max(4.2, 2.3 * down))
    for place, ((day, name), path) in enumerate(events, start=1):
        axes = figure.add_subplot(down, across, place)
        axes.plot(path["date"], path["dd"], "o-", ms=4)
        axes.axvline(day, color=charts.RED, ls="--", lw=1)
        axes.set_title(charts.short_label(str(name)))
        axes.set_ylabel("Mean DD", color=charts.BLUE)
        ticks = path["date"].iloc[:: math.ceil(len(path) * across / _DATES_ACROSS)]
        axes.set_xticks(ticks, ticks.dt.strftime("%Y-%m"))
        if path["index_level"].notna().any():
            beside = axes.twinx()
            beside.plot(path["date"], path["index_level"], "s:", color=charts.GREY, ms=3)
            beside.set_ylabel("Market index", color=charts.GREY)
            beside.grid(False)
