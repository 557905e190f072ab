"""What kind of firm a sector's name describes."""

import re

import pandas as pd

_BANKS = re.compile(
    r"\b(?:bank(?:s|ing|en|er|ov)?|banques?|bancaire|banc[oa]s?|banche|bancorp|thrifts?|sparkassen?"
    r"|kreditinstitute?|credit (?:unions?|institutions?)|building societ(?:y|ies)"
    r"|savings (?:and|&) loans?|depository institutions?)\b|银行|銀行|은행|ธนาคาร|\bбанки?\b"
)
#: A word beside "bank" that makes it something else.
_NOT_BANKS = re.compile(
    r"\b(?:non|not|ex|excl|excluding|except|shadow|food|blood|data|land|seed|power)\W*bank"
    r"|bank\w*\W+(?:software|technology|equipment)"
)
_INSURERS = re.compile(
    r"insur(?:ance|ers?)|assurance|versicher|\bseguros?\b|assicura|保险|保險|保険|보험|ประกัน|страхов"
)


def _names(firms: pd.DataFrame, pattern: re.Pattern[str]) -> pd.Series:
    sectors = firms.get("sector", pd.Series("", firms.index))
    named = [
        one for one in sectors.dropna().unique() if pattern.search(one.casefold().replace("_", " "))
    ]
    return sectors.isin(named)


def names_banks(firms: pd.DataFrame) -> pd.Series:
    """A sector that also names insurers does not, as an insurer is never scored as a bank."""
    return _names(firms, _BANKS) & ~_names(firms, _NOT_BANKS) & ~_names(firms, _INSURERS)


def is_financial(firms: pd.DataFrame) -> pd.Series:
    """The flag or, where that is not given, whether the sector names banks or insurers."""
    flags = firms.get("is_financial", pd.Series(pd.NA, firms.index)).astype("boolean")
    return flags.fillna(names_banks(firms) | _names(firms, _INSURERS)).astype(bool)
