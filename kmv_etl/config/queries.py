"""The table `[queries.<data set>]`: rows that come from a query on the bank's own database."""

import datetime as dt
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from kmv_etl.config.files import FileOptions


class QueryOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    #: One SELECT. It may use the parameter `:since`.
    sql: str = Field(min_length=1)
    #: The name of the environment variable that holds the SQLAlchemy URL.
    url_variable: str = Field("KMV_QUERY_URL", pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")
    #: `:since` in a full pull.
    start: dt.date = dt.date(1900, 1, 1)
    #: Unset: 14, or more for data that comes or is revised long after its date.
    overlap_days: int | None = Field(None, ge=0, le=36_500)
    #: The longest wait for the next rows. Only PostgreSQL is held to it.
    timeout_seconds: float = Field(600, gt=0)
    #: As for a file.
    scale: dict[str, float] = {}
    loan_sign: Literal["+", "-"] | None = None
    whole_book: bool | None = None

    @model_validator(mode="after")
    def _reads_as_a_file(self) -> Self:
        _ = self.reading
        return self

    @property
    def reading(self) -> FileOptions:
        return FileOptions(scale=self.scale, loan_sign=self.loan_sign)
