"""What a run is asked to do, and what it then plans."""

import datetime as dt
from dataclasses import dataclass

#: Before every fact: the gate refuses earlier dates.
BEGINNING = dt.date(1900, 1, 1)
#: After every fact.
END = dt.date(9999, 1, 1)


@dataclass(frozen=True)
class Run:
    run_id: int
    #: nightly, statements or backfill from Airflow; any other from the command line.
    kind: str
    #: The range that was asked for.
    from_date: dt.date | None
    to_date: dt.date | None
    #: The last day to score. This and what follows are known once the run is planned.
    through: dt.date | None
    #: The newest day that is scored, by this run or an earlier one.
    as_of: dt.date | None
    #: The newest load whose facts the run sees.
    load_id: int | None
    market_day: dt.date | None
    defaults_through: dt.date | None


@dataclass(frozen=True)
class Dates:
    """The days that a run's plan fixes. The first two are as in `Run`."""

    through: dt.date
    as_of: dt.date
    #: The newest day that several firms have reached. A price is stale by its distance from this.
    market_day: dt.date
    #: Defaults up to this day count. It can be some days after the newest price.
    defaults_through: dt.date
