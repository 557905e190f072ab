"""The names of months, from Babel's locale data."""

import re
import unicodedata
from functools import cache, lru_cache

#: In these a name may be cut anywhere from its third letter, as in `Sept`.
_USUAL = "en de fr es"
_OTHERS = (
    "it pt nl da nb sv fi pl cs sk hu ro tr el ru uk bg id ms th hi he ar de_AT es_MX ca sl et lv"
)


def fold(text: str) -> str:
    """Text in lower case, without accents."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", bare)


def squeeze(name: str) -> str:
    return re.sub(r"[-/.,\s]", "", name)


@cache
def _names(languages: str) -> frozenset[tuple[str, int]]:
    from babel.dates import get_month_names

    return frozenset(
        (squeeze(fold(name)), number)
        for language in languages.split()
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, language).items()
    )


@lru_cache(maxsize=256)
def month_number(word: str) -> int:
    """ValueError for a word that is no month, or is different months in two languages."""
    # Excel's own short form of März.
    usual = _names(_USUAL) | {("mrz", 3)}
    found = {number for name, number in usual if len(word) > 2 and name.startswith(word)}
    found = found or {number for name, number in _names(_OTHERS) if name == word}
    if len(found) != 1:
        raise ValueError(word)
    return found.pop()
