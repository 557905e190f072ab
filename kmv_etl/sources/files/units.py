"""Units as headers, unit rows, titles and cells state them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from kmv_etl.domain.datasets import Column

#: What a numeric column counts, which decides the units that make sense for it.
Measure = Literal["money", "shares", "rate", "spread", "price", "count", "exchange", "any"]

_MEASURES: dict[str, Measure] = {
    "shares_outstanding": "shares",
    "non_tradable_shares": "shares",
    "close": "price",
    "spread_bp": "spread",
    "volume": "count",
    "ratio": "count",
    "days_past_due": "count",
    "months": "count",
    # A rate of interest is of the kind "rate", and is not looked up here.
    "rate": "exchange",
    "threshold": "count",
    "shares_per_receipt": "count",
}
_POWERS = {
    word: power
    for power, words in {
        -4: "bp bps basispoints",
        -2: "% pct percent percentage prozent",
        3: "k thousand thousands thous ths tsd 000 000s 1000 1000s 千 千元 千円 千股"
        " tausend milliers miles migliaia тыс 천원",
        4: "万 万元 万円 万股",
        5: "lakh lakhs lac lacs",
        6: "m mm mn mln mil mill mio million millions 000000 百万 百万元 百万円"
        " millionen millones milioni млн 백만원",
        7: "cr crore crores",
        8: "亿 亿元 亿股 억원",
        9: "b bn bln bil mrd billion billions 十亿 milliarden milliards млрд",
        12: "tn trn trillion trillions",
    }.items()
    for word in words.split()
}
CURRENCIES = (
    "usd|eur|gbp|jpy|chf|cny|rmb|hkd|cad|aud|nzd|sgd|inr|thb|krw|twd|sek|nok|dkk|pln|czk|huf|zar"
    "|brl|mxn|try|ils|idr|myr|php|vnd|aed|sar|rub|gbx"
)
#: $ and ¥ each stand for several currencies.
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "฿": "THB", "บาท": "THB"}
_DOLLARS = {"US": "USD", "HK": "HKD", "NZ": "NZD", "NT": "TWD", "R": "BRL", "A": "AUD", "S": "SGD"}
_CODE = re.compile(rf"(?<![A-Za-z])[kKmMT]?({CURRENCIES.upper()})(?:[kmb]n?|s)?(?![A-Za-z])")
_ABOUT_AMOUNTS = re.compile(r"\b(amounts|figures|values)( are)? in\b", re.IGNORECASE)
_NEUTRAL = re.compile(
    rf"{CURRENCIES}|[$€£¥₹฿]|us|in|of|p|a|pa|shares?|units?|dollars?|euros?|rs|yuan"
    "|baht|lcu|local|currency|decimal|fraction|actual|utc|yyyy|dd|元|股|人民币|单位|没有单位|en|de|d|di|руб"
)
#: With other currencies, the letter may begin a word: `mils`, `tsar`.
_PREFIXED = "[tkm](?:eur|usd|chf|gbp|sek|nok|dkk|pln|czk|huf)"
_TITLE = re.compile(
    r"(?<![a-z\d])(?<!\d )(?:thousands?|millions?|billions?|crores?|lakhs?|mio|mln|percent|per cent"
    rf"|prozent|basis points|in %|(?:{CURRENCIES}) ?(?:k|m|mn|mm|bn))(?![a-z])"
    rf"|(?<![a-z\d])(?<!\d )(?:{_PREFIXED}|[tkm] ?€|(?:{CURRENCIES}) 000s?(?![\d.,])"
    r"|tsd|mrd|tausend|millionen|milliarden|milliards|milliers|millones|milioni|migliaia|lacs"
    r"|(?<=en )miles|тыс|млн|млрд|백만원|[천억]원|(?:พัน|ล้าน)บาท)(?![a-zа-я])"
    r"|[$€£] ?(?:k|m|mn|mm|bn|000s?)\b|['’]000s?\b|\b000s\b|(?:百万|[千万亿])[元円]"
    r"|(?<!\d)(?<!\d )%(?= ?(?:[)\],;]|p\.? ?a\b|per (?:annum|year)|$))"
)
#: What follows these words is a unit, however short: `Unit: bp`.
_DECLARED = re.compile(r"(?:\bunits?|\beinheit|\bunité|单位|単位|單位) ?[:=] ?([^()\[\];:]+)")


@dataclass(frozen=True)
class Unit:
    power: int
    text: str

    @property
    def currency(self) -> str | None:
        named = re.search(rf"(?<![a-z])[kmt]?({CURRENCIES})", self.text.lower())
        return min(_currencies([named[1].upper()] if named else [], self.text), default=None)


def _currencies(codes: list[str], text: str) -> set[str]:
    signed = {code for sign, code in _SIGNS.items() if sign in text}
    return {code.replace("RMB", "CNY") for code in codes} | signed


def measure(column: Column) -> Measure:
    if column.kind == "money":
        return "money"
    return "rate" if column.kind == "rate" else _MEASURES.get(column.name, "any")


def power_for(unit: Unit, of: Measure) -> int | None:
    """The power of ten from a unit to ours, or None where the unit makes no sense."""
    if unit.power == 0:
        return 0
    if unit.power < 0:
        return {"rate": unit.power, "any": unit.power, "spread": unit.power + 4}.get(of)
    return None if of in ("rate", "spread") else unit.power


@lru_cache(maxsize=2**12)
def parse_unit(text: str) -> Unit | None:
    """`USD m`, `in thousands`, `%` or `万元`. None if any word is not a unit's."""
    low = unicodedata.normalize("NFKC", text).casefold()
    if re.fullmatch(r"\W*[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}\W*", low):
        return Unit(0, text)
    low = low.replace("per cent", "percent").replace("basis points", "bp")
    low = re.sub(rf"\bth\.? (?={CURRENCIES}|[$€£]|lcu)", "k ", low)
    low = low.replace("พันบาท", "k thb").replace("ล้านบาท", "m thb")
    low = re.sub(rf"\b(?={_PREFIXED}\b|t ?€)t", "k ", low)
    low = re.sub(r"per (annum|year)", "pa", low)
    low = re.sub(r"(?<=\d)[,.'](?=000)", "", low)
    low = re.sub(rf"\b({CURRENCIES})(?=[kmb])|\b([km])(?={CURRENCIES})|(人民币)", r"\g<0> ", low)
    words = re.findall(r"[%$€£¥₹฿]|\d+s?|[^\W\d_]+", low)
    powers = [_POWERS[word] for word in words if word in _POWERS]
    if not words or len(powers) > 1:
        return None
    if not all(word in _POWERS or _NEUTRAL.fullmatch(word) for word in words):
        return None
    return Unit(powers[0] if powers else 0, text.strip())


@lru_cache(maxsize=2**16)
def split_unit(header: str) -> tuple[str, Unit | None]:
    """`Total liabilities (USD m)` as a name and a unit."""
    header = unicodedata.normalize("NFKC", header).strip()
    for gap in re.finditer(r"[\s_,(\[]+|(?=%)", header[:200]):
        if gap.start() and (unit := parse_unit(header[gap.start() :].strip(" _,()[]"))):
            return header[: gap.start()], unit
    return header, None


def ends_in_a_letter(label: str) -> bool:
    """`LEH B` and `Shares B` name a class of shares more often than billions."""
    return bool(re.search(r"[ _][A-Za-z]$", label))


def cell_currency(cell: str) -> str | None:
    """The one currency that stands beside an amount."""
    codes = re.findall(rf"(?i)(?<![a-z])[kmt]?({CURRENCIES})(?:[kmb]n?)?(?![a-z])", cell)
    codes += [_DOLLARS[land] for land in re.findall(r"\b([A-Z]{1,2})\$", cell) if land in _DOLLARS]
    return min(_currencies([code.upper() for code in codes], cell), default=None)


def title_currencies(title: str) -> set[str]:
    """The currencies in a line above the table that says what its amounts are in."""
    units = title_units(title)
    if not units and not _ABOUT_AMOUNTS.search(title):
        return set()
    with_unit = {unit.currency for unit in units if unit.currency}
    # Only capitals count elsewhere in the line: `try` and `rub` are words.
    return with_unit | _currencies(_CODE.findall(title), title)


def title_units(title: str) -> list[Unit]:
    """The units that a line above the table names."""
    low = unicodedata.normalize("NFKC", title).casefold().strip()
    declared = [unit for text in _DECLARED.findall(low) if (unit := parse_unit(text))]
    found = [unit for text in _TITLE.findall(low) if (unit := parse_unit(text))]
    return found or [unit for unit in declared if unit.power]
