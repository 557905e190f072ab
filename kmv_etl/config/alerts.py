"""The `[alerts]` section: when a firm needs attention, and whose."""

import re
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from kmv_etl.domain.addresses import ADDRESS_LIST_PATTERN

#: A level outside these is flagged: below the first no firm is in breach, and above the last all.
USUAL_LEVELS = (0, 20)


class Levels(BaseModel):
    """Levels for one sector or firm. Those left out come from the wider setting."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    watch: float | None = None
    warning: float | None = None
    critical: float | None = None


class EdfLevels(BaseModel):
    """The one-year EDFs above which an unlisted firm is in alert. 0.02 is 2%."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    watch: float = Field(0.01, gt=0, lt=1)
    warning: float = Field(0.02, gt=0, lt=1)
    critical: float = Field(0.05, gt=0, lt=1)

    @model_validator(mode="after")
    def _rise(self) -> Self:
        if not self.watch <= self.warning <= self.critical:
            raise ValueError("levels of EDF must be in the order watch <= warning <= critical")
        return self


class AlertSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    watch: float = 3.0
    warning: float = 2.0
    critical: float = 1.0
    #: How far above a level DD must rise before the firm leaves it.
    hysteresis: float = Field(0.25, ge=0)
    #: Switches by rule name. A rule that is not named is on.
    rules: dict[str, bool] = {}
    #: Who is told about a sector's firms that have no officer of their own.
    officers: dict[str, str] = {}
    sectors: dict[str, Levels] = {}
    firms: dict[str, Levels] = {}
    unlisted: EdfLevels = EdfLevels()

    def levels(
        self, sector: str | None = None, firm_id: str | None = None, threshold: float | None = None
    ) -> tuple[float, float, float]:
        """A firm's watch, warning and critical levels. `threshold` comes from firms.csv."""
        levels = (self.watch, self.warning, self.critical)
        for narrower in (
            self.sectors.get(sector or ""),
            None if threshold is None else Levels(warning=threshold),
            self.firms.get(firm_id or ""),
        ):
            if narrower is not None:
                levels = _override(levels, narrower)
        return levels

    def unusual_levels(self) -> dict[str, float]:
        """The levels outside `USUAL_LEVELS`, by the name of their setting."""
        tables: dict[str, Levels | AlertSettings] = {"alerts": self}
        tables |= {f"alerts.sectors.{name}": table for name, table in self.sectors.items()}
        tables |= {f"alerts.firms.{name}": table for name, table in self.firms.items()}
        low, high = USUAL_LEVELS
        return {
            f"{place}.{name}": level
            for place, table in tables.items()
            for name in Levels.model_fields
            if (level := getattr(table, name)) is not None and not low <= level <= high
        }

    @field_validator("officers")
    @classmethod
    def _are_addresses(cls, officers: dict[str, str]) -> dict[str, str]:
        for sector, written in officers.items():
            if not re.fullmatch(ADDRESS_LIST_PATTERN, written):
                raise ValueError(f"{sector} needs a plain mail address, such as risk@example.org")
        return officers

    @model_validator(mode="after")
    def _levels_are_ordered(self) -> Self:
        named = {"the levels": self.levels()}
        named |= {f"the levels of sector {name}": self.levels(name) for name in self.sectors}
        named |= {f"the levels of firm {name}": self.levels(None, name) for name in self.firms}
        for name, (watch, warning, critical) in named.items():
            if not watch >= warning >= critical:
                raise ValueError(f"{name} must be in the order watch >= warning >= critical")
        return self


def _override(wider: tuple[float, float, float], own: Levels) -> tuple[float, float, float]:
    watch, warning, critical = wider
    # A level that is not named moves with the warning level, so that the order holds.
    shift = 0.0 if own.warning is None else own.warning - warning
    return (
        watch + shift if own.watch is None else own.watch,
        warning if own.warning is None else own.warning,
        critical + shift if own.critical is None else own.critical,
    )
