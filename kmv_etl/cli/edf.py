"""kmv edf: fit, scale and replay a model of default probabilities."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kmv_etl.cli.terminal import current_job, current_settings, print_table

if TYPE_CHECKING:
    from kmv_etl.services.edf_models import Written

_FIRMS = 20
Out = Annotated[Path, typer.Option(dir_okay=False, help="The model file to write.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Set the default probabilities to your level.")
    for command in (fit, scale, replay):
        group.command()(command)
    app.add_typer(group, name="edf")


def fit(
    out: Out,
    record: Annotated[
        Path | None,
        typer.Argument(
            exists=True, dir_okay=False, help="A record of firms. Else the warehouse's own."
        ),
    ] = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="YEAR", help="The first year, or month: 2011-06."),
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="YEAR", help="The last year, or month.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="Fit only this one. A file's rows are all its own.")
    ] = None,
) -> None:
    """Fit the model's curves on a record of defaults."""
    from kmv_etl.services import edf_models

    scope = edf_models.Scope(first, last, method)
    if record:
        _print(edf_models.fit_on_file(current_settings(), record, scope, out), out)
    else:
        _print(edf_models.fit_on_warehouse(current_job(), scope, out), out)


def scale(
    rate: Annotated[float, typer.Argument(help="Your long-run default rate. 0.02 is 2% a year.")],
    out: Out,
    method: Annotated[
        str | None, typer.Option(help="Scale only this one, such as accounts.")
    ] = None,
) -> None:
    """Scale the model, so that its mean over your history is your long-run default rate."""
    from kmv_etl.services import edf_models

    _print(edf_models.scale(current_job(), rate, out, method), out)


def replay(
    model: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A model file.")],
) -> None:
    """Show what a model would do to the history and to today's grades. It changes nothing."""
    from kmv_etl.reporting.wording import percent
    from kmv_etl.services import edf_models

    found = edf_models.replay(current_job(), model)
    print_table(
        ["End of", "Firms", "Mean EDF", f"With {found.version}", "Defaulted in the next year"],
        [
            [str(year), int(firms), *map(percent, rates)]
            for year, firms, *rates in found.years.itertuples()
        ],
    )
    print(f"\nFirms whose grade would change today: {len(found.regraded):,} of {found.firms:,}.")
    if len(found.regraded):
        print_table(
            ["Firm", "Id", "EDF", "Grade", "EDF would be", "Grade would be"],
            [
                [r.name, r.firm_id, percent(r.edf), r.grade, percent(r.proposed), r.proposed_grade]
                for r in found.regraded.head(_FIRMS).itertuples()
            ],
        )


def _print(written: "Written", out: Path) -> None:
    for name, method in written.model.methods.items():
        print(f"{name}: {method.fitted_on}")
    for note in written.notes:
        print(note)
    print(f"Wrote model {written.model.version} to {out}. Try it with: kmv edf replay {out}")
    print(f'To use it, set model = "{out}" under [edf] in kmv.toml.')
