"""A model profile: every choice that can change a score."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from kmv_etl.config import presets
from kmv_etl.domain.units import TENOR_PATTERN

Method = Literal["two_equation", "iterated", "mle", "naive"]


class Profile(BaseModel):
    """Two equal profiles give equal scores. docs/model.md explains each setting."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Method = "two_equation"
    #: For `iterated` and `mle`: the method of the days on which they cannot be fitted.
    fallback: Literal["two_equation"] | None = None
    #: Which of the two distances is `dd`, and so gives `pd`.
    distance: Literal["merton", "kmv"] = "merton"
    #: In years.
    horizon: float = Field(default=1.0, gt=0, le=50)

    #: Days from a period's end until its statement is known, where no date says so.
    statement_lag_days: int = Field(default=90, ge=-14, le=550)
    #: False gives every statement the lag, whatever its `published_on` says.
    use_published_on: bool = True

    window_days: int = Field(default=365, ge=14, le=3660)
    returns: Literal["daily", "weekly"] = "daily"
    #: Unset: 60 daily returns, or 12 weekly ones.
    min_returns: int | None = Field(default=None, ge=5)
    #: Each return weighs this much of the next one. Unset: all weigh the same.
    ewma_decay: float | None = Field(default=None, ge=0.5, lt=1)
    #: Unset: counted in each window, which suits any calendar.
    returns_per_year: float | None = Field(default=None, ge=1, le=366)

    #: Unset: the tenor nearest the horizon.
    tenor: str | None = Field(default=None, pattern=TENOR_PATTERN)

    default_point: Literal["liabilities", "debt", "total_liabilities"] = "liabilities"
    long_term_weight: float = Field(default=0.5, ge=0, le=1)
    #: For liabilities that are not debt, where the default point is built from debt.
    other_weight: float = Field(default=0.0, ge=0, le=1)
    strike: Literal["default_point", "total_liabilities"] = "default_point"
    growth: Literal["rate", "drift"] | float = "rate"

    @property
    def looks_ahead(self) -> bool:
        """Whether a score may use a statement before the public had it."""
        return not self.use_published_on or self.statement_lag_days <= 0

    @property
    def fits_assets(self) -> bool:
        """Whether σA is estimated from the window itself. Otherwise it is derived from σE."""
        return self.method in ("iterated", "mle")

    @property
    def returns_needed(self) -> int:
        return self.min_returns or (60 if self.returns == "daily" else 12)

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, settings: Any) -> Any:
        return presets.expand(settings)

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        weekly = self.returns == "weekly"
        room = self.window_days // 7 * (1 if weekly else 5)
        if self.returns_needed > room:
            raise ValueError(
                f"a window of {self.window_days} days holds about {room} {self.returns} returns, "
                f"and {self.returns_needed} are needed: widen window_days or lower min_returns"
            )
        if weekly and (self.returns_per_year or 0) > 53:
            raise ValueError("a year has at most 53 weekly returns: lower returns_per_year")
        if self.fallback and not self.fits_assets:
            raise ValueError('fallback applies only with method = "iterated" or "mle"')
        if self.other_weight and self.default_point != "debt":
            raise ValueError('other_weight applies only with default_point = "debt"')
        if self.statement_lag_days < 0 and self.use_published_on:
            raise ValueError("a negative statement_lag_days needs use_published_on = false")
        if isinstance(self.growth, float) and abs(self.growth) > 1:
            raise ValueError("growth is a fraction a year: write 0.05 for 5%")
        return self
