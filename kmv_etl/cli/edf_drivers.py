"""The part of `kmv explain` that is about the EDF."""

from typing import TYPE_CHECKING

from kmv_etl.cli.terminal import print_table

if TYPE_CHECKING:
    from kmv_etl.services.explain_edf import EdfExplanation

_WHENCE = {
    "market": "from its DD, by model {version}",
    "accounts": "from its statement to {period_end:%Y-%m-%d}, by model {version}",
    "table": "from its DD, by the bank's table {version}",
    "parent": "that of its parent {parent}, since it has none of its own",
    "rating": "from its internal rating, since no other method fits",
}


def print_edf(found: "EdfExplanation", listed: bool) -> None:
    from kmv_etl.reporting.wording import one_line, percent

    period_end = None if found.row is None else found.row["period_end"]
    whence = _WHENCE[found.method].format(
        version=found.version, period_end=period_end, parent=found.parent
    )
    print(
        f"EDF {percent(found.edf)} within a year, grade {one_line(found.grade)}, {one_line(whence)}"
    )
    if found.later:
        print("Within " + ", ".join(f"{n} years {percent(edf)}" for n, edf in found.later.items()))
    if found.row is not None and found.row["stale"]:
        print("STALE: this is the last EDF that it had before it lost its score.")
    elif listed and found.method == "accounts":
        print("It has no DD yet, so its accounts stand in.")


def print_drivers(found: "EdfExplanation") -> None:
    from kmv_etl.reporting.wording import figure

    def shown(value: float | None) -> str:
        return "" if value is None else figure(value, ".3f")

    if found.level:
        print("\nWhat makes the EDF")
        rows = [[one.name, f"{100 * one.adds:+z.4f}", shown(one.value)] for one in found.level]
        print_table(
            ["Driver", "Points of EDF", "Input"], [*rows, ["Total", f"{100 * found.edf:+.4f}", ""]]
        )
    if found.change and found.earlier is not None:
        before = found.earlier["edf"]
        print(f"\nWhy the EDF moved since {found.earlier['date']:%Y-%m-%d}")
        rows = [
            [one.name, f"{100 * one.adds:+z.4f}", shown(one.before), shown(one.value)]
            for one in found.change
        ]
        total = [
            "Total",
            f"{100 * (found.edf - before):+z.4f}",
            f"{before:.4%}",
            f"{found.edf:.4%}",
        ]
        print_table(["Driver", "Points of EDF", "Then", "Now"], [*rows, total])
