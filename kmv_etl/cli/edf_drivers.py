"""The part of `kmv explain` that is about the EDF."""

import math
from typing import TYPE_CHECKING

from kmv_etl.cli.terminal import print_table

if TYPE_CHECKING:
    from kmv_etl.services.explain_edf import EdfExplanation


def print_edf(found: "EdfExplanation", listed: bool) -> None:
    from kmv_etl.reporting.wording import one_line, percent

    print(
        f"EDF {percent(found.edf)} within a year, grade {one_line(found.grade)}, "
        + one_line(found.source)
    )
    if found.later:
        print("Within " + ", ".join(f"{n} years {percent(edf)}" for n, edf in found.later.items()))
    if found.about_dd:
        print(found.about_dd)
    if found.row is not None and found.row["stale"]:
        print("STALE: this is the last EDF that it had before it lost its score.")
    elif listed and found.from_statements:
        print("It has no DD yet, so its accounts stand in.")


def print_drivers(found: "EdfExplanation") -> None:
    from kmv_etl.reporting.wording import figure

    def shown(value: float) -> str:
        return "" if math.isnan(value) else figure(value, ".3f")

    if len(found.level):
        print("\nWhat makes the EDF")
        rows = [
            [one.driver, f"{100 * one.adds:+z.4f}", shown(one.value)]
            for one in found.level.itertuples()
        ]
        print_table(
            ["Driver", "Points of EDF", "Input"], [*rows, ["Total", f"{100 * found.edf:+.4f}", ""]]
        )
    if found.earlier is not None:
        before = found.earlier["edf"]
        print(f"\nWhy the EDF moved since {found.earlier['date']:%Y-%m-%d}")
        rows = [
            [one.driver, f"{100 * one.adds:+z.4f}", shown(one.before), shown(one.value)]
            for one in found.change.itertuples()
        ]
        total = [
            "Total",
            f"{100 * (found.edf - before):+z.4f}",
            f"{before:.4%}",
            f"{found.edf:.4%}",
        ]
        print_table(["Driver", "Points of EDF", "Then", "Now"], [*rows, total])
