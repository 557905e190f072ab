"""Whether a delivery of exposures is the whole book, changes to it, or a question for a person."""

from dataclasses import dataclass

import pandas as pd

from kmv_etl.domain.positions import in_words
from kmv_etl.reporting.wording import count, some_of

CUT_OFF, AMBIGUOUS = "book_cut_off", "whole_book_not_set"
#: While one of these is open, `kmv status` fails and the month does not close.
QUESTIONS = (CUT_OFF, AMBIGUOUS)
#: A whole book may be cut off if it omits over this share of the loans before their time.
_EARLY_SHARE = 0.15
#: So few may well be repaid together, unless they are most of the book.
_FEW = 2


@dataclass
class Delivery:
    """All that one book's loads have given for one day."""

    book: str
    date: pd.Timestamp
    source: str
    #: The setting. None if there is none.
    whole: bool | None
    #: The positions that it names, those in quarantine among them.
    gave: pd.Index
    #: The day of the book's delivery before it, or else the day before its first row.
    since: pd.Timestamp
    #: A later day had been delivered already, so a small one is a correction.
    late: bool
    #: Whether a person has said that it is right as it stands.
    confirmed: bool
    kind: str = "changes"
    #: The check and the words of the finding that it raises.
    question: tuple[str, str] | None = None


def are_too_many(omitted: int, loans: int) -> bool:
    return omitted > min(max(_FEW, _EARLY_SHARE * loans), loans / 2) and loans > 1


def judge(delivery: Delivery, omitted: pd.DataFrame, loans: int) -> None:
    """`omitted` are those of the book's `loans` of the day before that it does not name."""
    if delivery.whole is False:
        return
    early = omitted[~(omitted["maturity"] <= delivery.date)]
    too_many = are_too_many(len(early), loans)
    named = f"{delivery.source}, of {delivery.date:%Y-%m-%d},"
    if delivery.whole and (delivery.confirmed or not too_many):
        delivery.kind = "whole"
    elif delivery.whole and not (delivery.late and len(delivery.gave) <= loans / 2):
        delivery.kind = "unsettled"
        delivery.question = (
            CUT_OFF,
            (
                f"{named} omits {len(early):,} of {count(loans, 'loan')} that have not matured, "
                f"so it may be cut off, and ends none: {some_of(sorted(in_words(early)))}. Load "
                "the whole file, or confirm this finding. If it is a correction, retract it and "
                "load it with --pin"
            ),
        )
    elif delivery.whole is None and not delivery.confirmed and 0 < len(omitted) < loans / 2:
        delivery.kind = "unsettled"
        delivery.question = (
            AMBIGUOUS,
            (
                f"{named} looks like the whole book, and omits {count(len(omitted), 'live loan')}: "
                f"{some_of(sorted(in_words(omitted)))}. Set whole_book for it in kmv.toml: true "
                "ends what a delivery omits, and false keeps it"
            ),
        )
