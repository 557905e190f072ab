"""kmv study."""

import datetime as dt
import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from kmv_etl.cli.terminal import date_option, print_table, working
from kmv_etl.domain.errors import UsageError

_CHARTS = ("png", "svg", "pdf")
_EVENT, _STRESS, _REPLAY = "For event", "For stress", "For replay"


class Period(StrEnum):
    QUARTER = "quarter"
    HALF_YEAR = "half-year"
    YEAR = "year"


def _in(panel: str, about: str, **more: Any) -> Any:
    return typer.Option(help=about, rich_help_panel=panel, **more)


def study(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="A study, or all. None lists them.")] = None,
    chart: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Save the chart: .png, .svg or .pdf.")
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Store a one-off in the views, until the next refresh.")
    ] = False,
    date: Annotated[dt.date | None, date_option("--date", "See nothing after this day.")] = None,
    model: Annotated[str | None, typer.Option(help="A profile other than the champion.")] = None,
    firm: Annotated[
        str | None, typer.Option(help="One firm: for stress, sensitivity, edf.")
    ] = None,
    between: Annotated[
        tuple[str, str] | None,
        _in(
            "For dependence",
            "Two groups: largest, smallest, a sector, a country, or firm ids with commas.",
            metavar="GROUP GROUP",
        ),
    ] = None,
    on: Annotated[dt.date | None, date_option("--on", "For event: the day it happened.")] = None,
    period: Annotated[Period | None, _in(_EVENT, "Compare the ends of these.")] = None,
    periods: Annotated[int | None, _in(_EVENT, "How many on each side.", min=1, max=100)] = None,
    index: Annotated[str | None, _in(_EVENT, "A series of indicators.csv to show beside.")] = None,
    equity: Annotated[float | None, _in(_STRESS, "-0.3 is a fall of 30%.")] = None,
    volatility: Annotated[float | None, _in(_STRESS, "0.5 is a rise by half.")] = None,
    debt: Annotated[float | None, _in(_STRESS, "0.2 is a rise of 20%.")] = None,
    rate: Annotated[float | None, _in(_STRESS, "0.02 adds two points.")] = None,
    loan: Annotated[float | None, _in(_STRESS, "A new loan to --firm, in its currency.")] = None,
    crisis: Annotated[str | None, _in(_STRESS, "A past crisis to replay.")] = None,
    watch: Annotated[float | None, _in(_REPLAY, "A proposed watch level.")] = None,
    warning: Annotated[float | None, _in(_REPLAY, "A proposed warning level.")] = None,
    critical: Annotated[float | None, _in(_REPLAY, "A proposed critical level.")] = None,
    champion: Annotated[str | None, _in(_REPLAY, "A proposed champion.")] = None,
) -> None:
    """Refresh a study's bi views and print it.

    An option that changes the question makes it a one-off, which leaves the views alone.
    """
    # Every other parameter is an option of the study, and is passed on under its own name.
    options = {
        key: value
        for key, value in context.params.items()
        if value is not None and key not in ("name", "chart", "keep")
    }
    if name is not None and name != "all":
        return _run(name, options, chart, keep)
    if options or chart or keep:
        raise UsageError("Options need the name of one study. `kmv study` lists them.")
    return _refresh_all() if name else _list()


def _run(name: str, options: dict[str, Any], chart: Path | None, keep: bool) -> None:
    from kmv_etl.reporting.wording import one_line
    from kmv_etl.services.studies import find_study, run_study

    chosen, kind = find_study(name), chart.suffix[1:].lower() if chart else None
    if chart and (kind not in _CHARTS or not chart.parent.is_dir()):
        raise UsageError("--chart names a .png, .svg or .pdf file, in a folder that exists.")
    with working() as job:
        output = run_study(job, name, keep=keep, chart_format=kind, **options)

    def say(text: str, indent: str = "") -> None:
        print(textwrap.fill(one_line(text), 100, subsequent_indent=indent))

    section = output.section
    print(section.title)
    if output.done:
        say(section.conclusion)
        print()
    say(section.about)
    if output.done:
        say(f"Failed firms: {section.failed_firms}")
    for caption, table in section.tables.items():
        print(f"\n{one_line(caption)}")
        print_table([one_line(name) for name in table], table.astype(object).to_numpy().tolist())
    if section.terms:
        print()
    for term, meaning in section.terms.items():
        say(f"{term}: {meaning}", indent="  ")
    if output.done:
        verb = "Stored" if output.stored else "A one-off. --keep would store it"
        print(f"\n{verb} in {', '.join(f'bi.{view}' for view in chosen.views)}.")
    if chart and output.chart:
        chart.write_bytes(output.chart)
        print(f"Chart: {chart}")
    elif chart:
        print("No chart is saved.")


def _list() -> None:
    from kmv_etl.services.studies import list_studies

    print_table(
        ["Study", "Shows", "Views in bi"],
        [(one.name, one.title, ", ".join(one.views)) for one in list_studies()],
    )
    print("\n`kmv study NAME` refreshes and prints one. `kmv study all` refreshes them all.")


def _refresh_all() -> None:
    from kmv_etl.services.studies import origin, refresh_all

    with working() as job:
        records = refresh_all(job)
    print_table(
        ["Study", "Status", "Note"], [(one.study, one.status, one.note or "") for one in records]
    )
    if (first := records[0]).as_of:
        print(f"\n{origin(first)}")
