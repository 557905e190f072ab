"""Who made a decision and why, for the commands that keep it on record."""

import getpass
from typing import Annotated

import typer

from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.signature import Signature

Reason = Annotated[str, typer.Option("--reason", help="Why, for the record.")]
By = Annotated[str | None, typer.Option("--by", help="Who. Else your login name.")]


def signed(by: str | None, reason: str) -> Signature:
    try:
        return Signature.checked(getpass.getuser() if by is None else by, reason)
    except (KeyError, OSError):
        raise UsageError("This account has no login name: say who you are with --by.") from None
