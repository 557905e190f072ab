"""kmv retract, kmv unpin, kmv confirm."""

import datetime as dt
from dataclasses import replace
from typing import Annotated, Any

import typer

from kmv_etl.cli.signature import By, Reason, signed
from kmv_etl.cli.summary import print_moves, print_summary
from kmv_etl.cli.terminal import current_job, date_option, working
from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.selection import Selection

_IDS: dict[str, Any] = {"min": 0, "max": 2**31 - 1, "metavar": "ID"}


def register(app: typer.Typer) -> None:
    for command in (retract, unpin, confirm):
        app.command()(command)


def _key(about: str, *names: str) -> Any:
    return typer.Option(*names, help=about, rich_help_panel="The keys of other data sets")


DatasetName = Annotated[str | None, typer.Argument(help="The data set, such as prices.")]
Load = Annotated[int | None, typer.Option(help="A whole load, by its load_id in bi.loads.", **_IDS)]
Firm = Annotated[str | None, typer.Option(metavar="ID", help="Whose fact it is.")]
Day = Annotated[
    dt.date | None, date_option("--date", "Its day. For a statement, its period's end.")
]
From = Annotated[dt.date | None, date_option("--from", "The first day of a range.")]
To = Annotated[dt.date | None, date_option("--to", "The last day of a range.")]
Published = Annotated[
    dt.date | None, date_option("--published-on", "Which of a period's statements.")
]
Currency = Annotated[str | None, _key("For rates.")]
Tenor = Annotated[str | None, _key("For rates.")]
Base = Annotated[str | None, _key("For fx.")]
Quote = Annotated[str | None, _key("For fx.")]
Series = Annotated[str | None, _key("For indicators.", "--series", "--series-id")]
Counterparty = Annotated[
    str | None, _key("For counterparties and exposures.", "--counterparty", "--counterparty-id")
]
Facility = Annotated[str | None, _key("For exposures.", "--facility", "--facility-id")]
Name = Annotated[str | None, _key("For crises.")]
Kind = Annotated[str | None, _key("For actions, if a day has several.")]


def retract(
    context: typer.Context,
    reason: Reason,
    dataset: DatasetName = None,
    load: Load = None,
    firm: Firm = None,
    date: Day = None,
    from_date: From = None,
    to_date: To = None,
    published_on: Published = None,
    currency: Currency = None,
    tenor: Tenor = None,
    base: Base = None,
    quote: Quote = None,
    series: Series = None,
    counterparty: Counterparty = None,
    facility: Facility = None,
    name: Name = None,
    kind: Kind = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would move, and change nothing.")
    ] = False,
    by: By = None,
) -> None:
    """Take back a fact, a range of days or a whole load, and restate what rested on it."""
    from kmv_etl.reporting.wording import count, one_line
    from kmv_etl.services import corrections, runs

    signature, selection = signed(by, reason), _selection(context.params)
    with working() as job:
        outcome = corrections.retract(job, selection, signature, dry_run)
    done = outcome.retracted
    verb = "Would take back" if dry_run else "Took back"
    print(f"{verb} {one_line(done.subject)}: {count(done.rows, 'row')}.")
    if dry_run:
        print_moves(outcome.moves)
        print("This was a dry run: nothing was changed.")
        return
    if not done.restored:
        print(f'To undo this: kmv retract --load {done.load_id} --reason "..."')
    if outcome.restates:
        with working(outcome.settings) as job:
            published = runs.publish(replace(job, actor=signature.by), "retract")
        print_summary(published)


def unpin(
    context: typer.Context,
    reason: Reason,
    dataset: DatasetName = None,
    load: Load = None,
    firm: Firm = None,
    date: Day = None,
    from_date: From = None,
    to_date: To = None,
    published_on: Published = None,
    currency: Currency = None,
    tenor: Tenor = None,
    base: Base = None,
    quote: Quote = None,
    series: Series = None,
    counterparty: Counterparty = None,
    facility: Facility = None,
    name: Name = None,
    kind: Kind = None,
    by: By = None,
) -> None:
    """Lift pins, so that a source may change those facts again."""
    from kmv_etl.services import corrections

    signature, selection = signed(by, reason), _selection(context.params)
    lifted = corrections.unpin(current_job(), selection, signature)
    print(f"Pins lifted: {lifted:,}. The values stay until a source sends others.")


def confirm(
    finding_id: Annotated[int, typer.Argument(help="Its Id, as `kmv explain` shows it.", **_IDS)],
    reason: Reason,
    lift: Annotated[bool, typer.Option("--lift", help="Take the confirmation back.")] = False,
    by: By = None,
) -> None:
    """Confirm that a flagged event is real, which ends the doubt on the firm's scores."""
    from kmv_etl.services import corrections

    corrections.confirm(current_job(), finding_id, signed(by, reason), confirmed=not lift)
    effect = "casts doubt again" if lift else "is confirmed, and casts no doubt"
    print(f"Finding {finding_id} {effect}.")


def _selection(given: dict[str, Any]) -> Selection:
    day, first, last = given["date"], given["from_date"], given["to_date"]
    if day and first:
        raise UsageError("Give --date or --from, not both.")
    ids = {f"{name}_id": given[name] for name in ("firm", "series", "counterparty", "facility")}
    key = ids | {
        name: given[name]
        for name in ("published_on", "currency", "tenor", "base", "quote", "name", "kind")
    }
    named = {name: value for name, value in key.items() if value is not None}
    return Selection(given["load"], given["dataset"], named, day or first, last or day)
