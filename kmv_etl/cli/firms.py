"""kmv firms."""

from typing import Annotated, Any

import typer

from kmv_etl.cli.terminal import current_job, print_table, working

_SHOWN = {
    "firm_id": "Id",
    "name": "Name",
    "ticker": "Ticker",
    "cik": "CIK",
    "currency": "Currency",
    "sector": "Sector",
}


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="The portfolio: add, list and remove firms.", no_args_is_help=True)
    group.command()(add)
    group.command("list")(list_firms)
    group.command()(remove)
    app.add_typer(group, name="firms")


def add(
    tickers: Annotated[list[str], typer.Argument(help="As the price vendor writes them.")],
    firm_id: Annotated[
        str | None,
        typer.Option("--id", help="Its permanent id, else the ticker. A known id keeps its past."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="With a name, the SEC is not asked.")] = None,
    currency: Annotated[str | None, typer.Option(help="Of its share price.")] = None,
    cik: Annotated[int | None, typer.Option(min=1, help="Its number at the SEC.")] = None,
    sector: Annotated[str | None, typer.Option(help="Your own label.")] = None,
) -> None:
    """Track firms, or change a firm's ticker. A US ticker is looked up at the SEC."""
    from kmv_etl.services import firms as portfolio

    with working() as job:
        firms = portfolio.add(job, tickers, firm_id, name, currency, cik, sector)
    _print(firms)
    print("\nTracked. The next run pulls their data and scores them: kmv run")


def list_firms() -> None:
    """Show every firm, with changes that no run has published yet."""
    from kmv_etl.services import firms as portfolio

    firms = portfolio.listing(current_job())
    if firms.empty:
        print("No firms yet. Add some with `kmv firms add TICKER`, or load a firms.csv.")
        return
    state = firms["tracked"].map({True: "tracked", False: "removed"})
    state = state.where(firms["listed"].astype("boolean").fillna(True), state + ", unlisted")
    state = state.where(firms["published"], state + ", not yet published")
    rows = firms[list(_SHOWN)].assign(state=state)
    print_table([*_SHOWN.values(), "State"], rows.itertuples(index=False))


def remove(firms: Annotated[list[str], typer.Argument(help="Ids or tickers.")]) -> None:
    """Stop pulling, watching and alerting on firms. Their history stays."""
    from kmv_etl.services import firms as portfolio

    with working() as job:
        removed = portfolio.remove(job, firms)
    _print(removed)
    print("\nRemoved. They leave the watch list with the next run, and their history stays.")


def _print(firms: list[dict[str, Any]]) -> None:
    print_table(list(_SHOWN.values()), ([firm.get(name) for name in _SHOWN] for firm in firms))
