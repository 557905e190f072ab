"""kmv run, kmv demo."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.summary import print_summary
from kmv_etl.cli.terminal import date_option, working
from kmv_etl.domain.errors import UsageError


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(run)


def run(
    folder: Annotated[
        Path | None,
        typer.Option("--input", exists=True, file_okay=False, help="A folder of input files."),
    ] = None,
    from_date: Annotated[
        dt.date | None, date_option("--from", "Score from this day, changed or not.")
    ] = None,
    to_date: Annotated[dt.date | None, date_option("--to", "Score no day after this one.")] = None,
) -> None:
    """Load, check, score, compare and alert. Scores what is new or changed."""
    from kmv_etl.pipeline import demo, nightly
    from kmv_etl.pipeline.mailing.deliver import deliver

    if from_date and to_date and from_date > to_date:
        raise UsageError(f"--from {from_date} is after --to {to_date}.")
    folder = folder and folder.resolve()
    with working() as job:
        demo.make_room(job, folder)
        try:
            run_id = nightly.run(job, folder, from_date, to_date)
        finally:
            # Mail from earlier runs does not wait for this one to succeed.
            deliveries = deliver(job)
    print_summary(job, run_id, deliveries)


def demo() -> None:
    """Run the whole job on a simulated market. Sends no real mail."""
    from kmv_etl.config.settings import load_settings
    from kmv_etl.pipeline import demo, studies
    from kmv_etl.pipeline.mailing.deliver import deliver
    from kmv_etl.services.report import write_report

    with working(demo.settings_for(load_settings())) as job:
        run_id = demo.run(job)
        deliveries = deliver(job)
        studies.refresh_all(job)
        report = job.settings.home / "demo-report.html"
        write_report(job, report)
    print(f"\nAll firms and figures are simulated. The input is in {demo.folder(job.settings)}")
    print_summary(job, run_id, deliveries)
    print('\nTry: kmv query "SELECT * FROM bi.watchlist LIMIT 10"')
    print(f"Open the report in a browser: {report.as_uri()}")
