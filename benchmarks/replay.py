"""Replay a market one day at a time through the whole job, and count what was mailed.

    python benchmarks/replay.py FOLDER --from 2004-01-01 --to 2009-12-31 --calm-until 2007-06-30

The facts are loaded once. Each run then takes in one more day, in this process, on an embedded
warehouse that is deleted afterwards. Mail is written to files. Exits 1 if an officer got two
digests for one day, or one event twice, or if the events differ from those of a single backfill.
"""

import argparse
import datetime as dt
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.config.settings import Settings
from kmv_etl.pipeline import nightly
from kmv_etl.pipeline.job import Job, open_job
from kmv_etl.pipeline.mailing.deliver import deliver
from kmv_etl.warehouse import database, embedded

MAILED = """SELECT mail_id, recipient, defaults_through AS as_of, firm_id, rule, date, event,
                   severity
            FROM kmv.outbox_item JOIN kmv.outbox USING (mail_id) JOIN kmv.run USING (run_id)
            JOIN kmv.firm_key USING (firm_key) WHERE sent_at IS NOT NULL"""
EVENTS = "SELECT firm_id, rule, date, event, severity FROM bi.alerts ORDER BY 1, 2, 3"
SCORED = """SELECT firm_id, min(h.date) AS first, max(h.date) AS last
            FROM bi.dd_history h JOIN bi.watchlist USING (firm_id)
            WHERE h.dd IS NOT NULL AND h.date BETWEEN :first AND :last
              AND h.date < coalesce(defaulted_on, 'infinity') GROUP BY 1"""
DAYS = """SELECT date FROM (SELECT date FROM kmv.prices UNION SELECT date FROM kmv.defaults) days
          WHERE date BETWEEN :first AND :last ORDER BY 1"""


@contextmanager
def scratch_job() -> Iterator[Job]:
    """Default settings, whatever the environment says, so that no real mail can leave."""
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder) / "home"
        settings = Settings.model_construct(
            home=home, alert_to="risk@example.org", models={"default": Profile()}
        )
        try:
            yield open_job(settings)
        finally:
            embedded.destroy(home)


def ask(job: Job, query: str, **values: dt.date) -> pd.DataFrame:
    with job.warehouse.snapshot() as tx:
        return database.frame(tx, query, **values)


def replay(job: Job, folder: Path, first: dt.date, last: dt.date, every: int) -> None:
    nightly.run(job, folder, to_date=first - dt.timedelta(1))
    deliver(job)
    days, began = ask(job, DAYS, first=first, last=last)["date"].dt.date, time.monotonic()
    days = days.iloc[::-every].iloc[::-1]
    for number, day in enumerate(days, start=1):
        nightly.run(job, to_date=day)
        deliver(job)
        if number % 50 == 0 or number == len(days):
            spent = time.monotonic() - began
            print(f"{day}: {number} of {len(days)} runs, {spent:.0f} s", file=sys.stderr)


def print_rate(job: Job, mailed: pd.DataFrame, first: dt.date, last: dt.date) -> None:
    scored = ask(job, SCORED, first=first, last=last)
    years = (scored["last"] - scored["first"]).dt.days.sum() / 365.25
    within = mailed[mailed["as_of"].between(pd.Timestamp(first), pd.Timestamp(last))]
    print(
        f"{first} to {last}: {within['mail_id'].nunique()} digests, {len(within)} events "
        f"{within['rule'].value_counts().to_dict()} in {years:.1f} firm-years: "
        f"{len(within) / years:.3f} per firm-year"
    )


def print_outcomes(job: Job, mailed: pd.DataFrame) -> None:
    firms = ask(job, "SELECT firm_id, defaulted_on FROM bi.watchlist").set_index("firm_id")
    failed = firms["defaulted_on"].dropna()
    for firm_id, day in failed.items():
        told = mailed[mailed["firm_id"] == firm_id]
        ahead = [f"{(day - row.as_of).days} ({row.rule})" for row in told.itertuples()]
        print(f"{firm_id} failed on {day:%Y-%m-%d}. Days ahead: {', '.join(ahead) or 'never'}")
    flagged = mailed.loc[~mailed["firm_id"].isin(failed.index)].groupby("firm_id")["as_of"].min()
    print(f"Survivors mailed about: {len(flagged)} of {len(firms) - len(failed)}")
    if len(failed):
        print(f"  before the first failure: {(flagged < failed.min()).sum()}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--from", dest="first", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--calm-until", type=dt.date.fromisoformat)
    parser.add_argument("--every", type=int, default=1, help="price dates to a run")
    given = parser.parse_args()
    folder = given.folder.resolve()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    with scratch_job() as job:
        try:
            replay(job, folder, given.first, given.last, given.every)
        except KeyboardInterrupt:
            deliver(job)
            given.last = ask(job, "SELECT as_of FROM kmv.head")["as_of"].item().date()
            print(f"Stopped early, after {given.last}")
        mailed, events = ask(job, MAILED).sort_values("as_of"), ask(job, EVENTS)
        for last in sorted({min(given.calm_until or given.last, given.last), given.last}):
            print_rate(job, mailed, given.first, last)
        print_outcomes(job, mailed[mailed["as_of"] >= pd.Timestamp(given.first)])
    with scratch_job() as job:
        nightly.run(job, folder, to_date=given.last)
        backfilled = ask(job, EVENTS)

    digests = mailed.drop_duplicates("mail_id")
    faults = {
        "Second digests on one day": digests.duplicated(["recipient", "as_of"]).sum(),
        "Events mailed twice": mailed.duplicated(["recipient", "firm_id", "rule", "date"]).sum(),
        "Events that differ from a backfill's": len(
            pd.concat([events, backfilled]).drop_duplicates(keep=False)
        ),
    }
    for name, number in faults.items():
        print(f"{name}: {number}")
    return int(any(faults.values()))


if __name__ == "__main__":
    sys.exit(main())
