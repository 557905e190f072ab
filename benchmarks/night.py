"""One night's `kmv run`, with its imports, on a simulated market with two years stored.

    python -m benchmarks.night --beside CHECKOUT    # side by side with another release
    python -m benchmarks.night --firms 80000        # this one alone

Exits 1 if a night takes longer than the other release's.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.pipeline import END, NIGHTS, OFFICER, PEAK, cut, history_of
from benchmarks.ratios import Ratio, print_ratios, timed
from kmv_etl.sources.simulated import write_market
from kmv_etl.warehouse import embedded
from kmv_etl.warehouse.database import connect, execute


def run(checkout: Path, home: Path, folder: Path) -> float:
    """Seconds for `kmv run` from that checkout. It prints them, with the peak memory."""
    own = {"PYTHONPATH": str(checkout), "KMV_HOME": str(home), "KMV_ALERT_TO": OFFICER}
    command = [
        sys.executable,
        "-c",
        PEAK,
        sys.executable,
        "-m",
        "kmv_etl",
        "run",
        "--input",
        folder,
    ]
    peak: list[bytes] = []
    seconds = timed(
        lambda: peak.append(
            subprocess.check_output(command, env=os.environ | own, stderr=subprocess.DEVNULL)
        )
    )
    print(
        f"{checkout.name}, {folder.name}: {seconds:.1f} s, {int(peak[0]) / 977:.0f} MB", flush=True
    )
    return seconds


def settle(home: Path) -> None:
    """Do now what autovacuum would do in the day."""
    engine = connect(embedded.start(home, "kmv").url("kmv")).engine
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        for command in ("VACUUM ANALYZE", "CHECKPOINT"):
            execute(connection, command)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--firms", type=int, default=2000)
    parser.add_argument("--nights", type=int, default=5)
    parser.add_argument("--beside", type=Path)
    given = parser.parse_args()
    checkouts = [Path(__file__).parents[1], *([given.beside.resolve()] if given.beside else [])]
    for name in [name for name in os.environ if name.startswith("KMV_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        os.chdir(scratch)
        write_market(
            market := Path(scratch, "market"), firms=given.firms, years=2.05, seed=1, end=END
        )
        (market / "truth.csv").unlink()
        history, homes = history_of(market, "backfill", 2), [Path(scratch, n) for n in "ab"]
        sides = list(zip(checkouts, homes, strict=False))
        for checkout, home in sides:
            stack.callback(embedded.destroy, home)
            run(checkout, home, history)
            settle(home)
        folders = [cut(market, f"{day:%F}", day, day) for day in NIGHTS[: given.nights]]
        turns = [[run(*side, folder) for side in sides] for folder in folders]
    ours, *theirs = (statistics.median(times) for times in zip(*turns, strict=True))
    print(f"\nOne night of {given.firms:,} firms: {ours:.1f} s")
    if theirs:
        print_ratios([ratio := Ratio("One night", checkouts[1].name, ours, theirs[0], "s", 1)])
        sys.exit(0 if ratio.met else 1)


if __name__ == "__main__":
    main()
