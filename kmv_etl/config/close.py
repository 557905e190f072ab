"""The `[close]` table of kmv.toml."""

from pydantic import BaseModel, ConfigDict, Field


class CloseSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    #: A PD of this many times the one at origination is a significant increase.
    significant_increase: float = Field(3.0, gt=1)
