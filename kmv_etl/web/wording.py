"""A refusal names a field to a program, which shows a token, and says it in words to a person."""

import re
from typing import Any

from fastapi import Request

from kmv_etl.domain.errors import KmvError

_FIELDS = {
    "reason": "the reason",
    "until": "the date",
    "to": "the officer who takes it",
    "action": "the answer",
    "verdict": "the decision",
    "grade": "the grade",
    "loan": "the loan",
    "fall": "the fall in the share",
    "total_assets": "the total assets",
    "total_liabilities": "the total liabilities",
    "current_assets": "the current assets",
    "current_liabilities": "the current liabilities",
    "inventory": "the inventory",
    "net_income": "the net income",
    "currency": "the currency",
    "lgd": "the LGD",
    "email": "your mail address",
    "month": "the month",
    "version": "the version",
    "id": "the firm",
}
_FAULTS = {
    "missing": "is missing",
    "string_too_short": "cannot be empty",
    "string_pattern_mismatch": "has a character that cannot be used",
    "extra_forbidden": "is not known here",
}


def of_error(request: Request, error: KmvError) -> str:
    if _has_token(request):
        return str(error)
    return re.sub(
        r"^(the|your) ", lambda start: start[0].title(), error.text(lambda n: _FIELDS.get(n, n))
    )


def of_fault(request: Request, fault: dict[str, Any]) -> str:
    """`fault` is one of pydantic's errors."""
    name = str(fault["loc"][-1])
    if fault["type"] == "json_invalid":
        return f"The body is not valid JSON, at character {name}."
    if not _has_token(request) and name in _FIELDS:
        name = _FIELDS[name].capitalize()
    if fault.get("ctx", {}).get("min_length", 1) == 1 and (words := _FAULTS.get(fault["type"])):
        return f"{name} {words}."
    words, plain = re.subn(r"^(Input|String) ", "", fault["msg"])
    return f"{name}{' ' if plain else ': '}{words}."


def _has_token(request: Request) -> bool:
    return "authorization" in request.headers
