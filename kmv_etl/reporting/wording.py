"""Names and figures in the words that the mail and the terminal use."""

import re

import pandas as pd

from kmv_etl.domain.scores import STATUS_WORDS

# Control codes, and the marks that turn the direction of the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def one_line(text: str, longest: int | None = None) -> str:
    line = " ".join(_UNSAFE.sub(" ", text).split())
    return line if longest is None or len(line) <= longest else line[: longest - 1] + "…"


def label(name: str) -> str:
    return name.replace("_", " ")


def no_score(status: str) -> str:
    return STATUS_WORDS[status][1] if status in STATUS_WORDS else label(status)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float, form: str = ".2f") -> str:
    # With z, what rounds to nothing has no minus sign.
    return (
        "n/a"
        if pd.isna(value)
        else format(value, re.sub(r"(?=[,.])", "z", form, count=1)).replace("-", "−")
    )


def percent(share: float) -> str:
    """A probability, with as many digits as mean something."""
    return figure(share, ".2%" if abs(share) < 0.00995 else ".1%")


def edf_and_grade(firm: pd.Series) -> str:
    if pd.isna(firm["edf"]):
        return "none"
    if firm["grade"] == "defaulted":
        return "in default"
    stale = ", stale" if firm["edf_stale"] else ""
    stale += ", its parent's" if firm["edf_method"] == "parent" else ""
    return f"{percent(firm['edf'])}, grade {one_line(firm['grade'], 20)}{stale}"


def severity_by(firm: pd.Series) -> str:
    """Which figures hold a firm of the watch list at its severity."""
    edf = {"rating": "its rating's EDF", "parent": "its parent's EDF"}.get(firm["edf_method"])
    words = {"dd_severity": "its DD", "edf_severity": edf or "its EDF"}
    return " and ".join(words[name] for name in words if firm[name] == firm["severity"])


def money(amount: float, currency: str | None, places: int = 1) -> str:
    if pd.isna(amount):
        return "n/a"
    code = "" if pd.isna(currency) else f"{currency} "
    for size, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size * 0.9995:
            return f"{code}{amount / size:,.{places}f}{unit}"
    return f"{code}{amount:,.0f}"


def loans_in_words(loans: pd.DataFrame) -> str:
    """The first few, by each one's facility_id, the borrower's name, its amount and currency."""
    each = [
        f"{'the loan' if pd.isna(one.facility_id) else 'loan ' + one_line(one.facility_id, 40)} to "
        f"{one_line(one.name, 60)} ({money(one.amount, one.currency)})"
        for one in loans.itertuples()
    ]
    return some_of(each, 3)


def currency_of(firms: pd.DataFrame) -> str | None:
    return next(iter(firms["reporting_currency"].dropna()), None)


def at_stake(firms: pd.DataFrame) -> str:
    """The end of a sentence about some firms. Empty if none has a known exposure."""
    unconverted = firms["unconverted"].notna().any()
    if firms["exposure"].isna().all():
        return ", with exposure that has no exchange rate" if unconverted else ""
    code = currency_of(firms)
    own, whole = (money(firms[name].sum(), code) for name in ("exposure", "bank_exposure"))
    whose = "" if own == whole else f" on your borrowers (the bank's is {whole})"
    return (
        f", with exposure of {own}{whose}{' and more that has no exchange rate' * int(unconverted)}"
    )


def naming(what: str, names: list[str] | None, then: str = "") -> list[str]:
    """The detail of a finding that lists some names, or none if there is no name."""
    return [f"{what}: {some_of(names)}" + f". {then}" * bool(then)] if names else []


def some_of(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
