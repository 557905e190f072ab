"""What every `[vendors.<name>]` table may hold. Each vendor's module adds its own options."""

import datetime as dt
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]


def _plain_url(url: str) -> str:
    parts = urlsplit(url)
    if "@" in url or parts.query or parts.fragment:
        raise ValueError("must not hold a user, a password or a query")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("must be an http:// or https:// address")
    return url.rstrip("/")


class VendorOptions(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, allow_inf_nan=False
    )

    #: A mirror or a test server. It replaces every host of the vendor.
    base_url: Annotated[str, AfterValidator(_plain_url)] | None = None
    #: Where the first pull of a firm or a series begins.
    start: dt.date = dt.date(2008, 1, 1)
    #: Later pulls begin this long before the newest stored day, to catch revisions.
    overlap_days: int = Field(default=14, ge=0, le=36_500)
    requests_per_second: float = Field(default=2, gt=0)
    #: The longest silence on a connection.
    timeout_seconds: float = Field(default=20, gt=0)
    #: The longest that one request may take, with its retries and their waits.
    deadline_seconds: float = Field(default=60, gt=0)
    retries: int = Field(default=2, ge=0, le=10)
    #: After decompression.
    max_reply_mb: float = Field(default=100, gt=0)


class PriceVendorOptions(VendorOptions):
    #: Pull only the firms quoted in these currencies, so that two vendors can share a portfolio.
    currencies: tuple[Currency, ...] | None = None
