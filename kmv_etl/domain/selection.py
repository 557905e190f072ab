"""Which facts a person means."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Selection:
    """Either a whole load, or facts of one data set by their key."""

    load_id: int | None = None
    dataset: str | None = None
    #: Values for columns of the data set's key, such as firm_id, but for its main date.
    key: Mapping[str, str | dt.date] = field(default_factory=dict)
    first: dt.date | None = None
    last: dt.date | None = None
