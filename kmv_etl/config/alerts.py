"""The `[alerts]` section: when a firm needs attention, and whose."""

import re
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from kmv_etl.domain.addresses import ADDRESS_LIST_PATTERN

#: A level outside these is flagged: below the first no firm is in breach, and above the last all.
USUAL_LEVELS = (0, 20)
_NAMES = ("watch", "warning", "critical")
_EDF_LEVELS = (0.01, 0.02, 0.05)
_Three = tuple[float, float, float]


class EdfLevels(BaseModel):
    """The one-year EDFs above which a firm is in alert. 0.02 is 2%."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    watch: float | None = Field(None, gt=0, lt=1)
    warning: float | None = Field(None, gt=0, lt=1)
    critical: float | None = Field(None, gt=0, lt=1)


class Levels(BaseModel):
    """Levels for one sector or firm. Those left out come from the wider setting."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    watch: float | None = None
    warning: float | None = None
    critical: float | None = None
    edf: EdfLevels = EdfLevels()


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
    edf: EdfLevels = EdfLevels()
    #: For unlisted firms, it comes between `edf` and the sector.
    unlisted: EdfLevels = EdfLevels()

    def levels(
        self, sector: str | None = None, firm_id: str | None = None, threshold: float | None = None
    ) -> _Three:
        """A firm's watch, warning and critical levels of DD. `threshold` comes from firms.csv."""
        levels = (self.watch, self.warning, self.critical)
        for narrower in (
            self.sectors.get(sector or ""),
            None if threshold is None else Levels(warning=threshold),
            self.firms.get(firm_id or ""),
        ):
            if narrower is not None:
                levels = _override(levels, narrower)
        return levels

    def edf_levels(
        self, sector: str | None = None, firm_id: str | None = None, listed: bool = True
    ) -> _Three:
        """A firm's watch, warning and critical levels of EDF."""
        levels = _named(_EDF_LEVELS, self.edf)
        levels = levels if listed else _named(levels, self.unlisted)
        for narrower in (self.sectors.get(sector or ""), self.firms.get(firm_id or "")):
            if narrower is not None:
                levels = _override_edf(levels, narrower.edf)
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
            for name in _NAMES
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
        places: dict[str, tuple[str | None, str | None]] = {"": (None, None)}
        places |= {f" of sector {name}": (name, None) for name in self.sectors}
        places |= {f" of firm {name}": (None, name) for name in self.firms}
        for place, whose in places.items():
            watch, warning, critical = self.levels(*whose)
            if not watch >= warning >= critical:
                raise ValueError(
                    f"the levels{place} must be in the order watch >= warning >= critical"
                )
            both = [self.edf_levels(*whose, listed=listed) for listed in (True, False)]
            rise = [list(levels) == sorted(levels) for levels in both]
            # The settings do not say whether a sector's firms are listed.
            if not (any(rise) if place else all(rise)):
                raise ValueError(
                    f"the levels of EDF{place} must be in the order watch <= warning <= critical"
                )
        return self


def _named(wider: _Three, own: Levels | EdfLevels) -> _Three:
    watch, warning, critical = wider
    return (
        watch if own.watch is None else own.watch,
        warning if own.warning is None else own.warning,
        critical if own.critical is None else own.critical,
    )


def _override(wider: _Three, own: Levels) -> _Three:
    watch, warning, critical = wider
    # A level that is not named moves with the warning level, so that the order holds.
    shift = 0.0 if own.warning is None else own.warning - warning
    return _named((watch + shift, warning, critical + shift), own)


def _override_edf(wider: _Three, own: EdfLevels) -> _Three:
    if own.warning is None:
        return _named(wider, own)
    watch, _, critical = (round(level * own.warning / wider[1], 12) for level in wider)
    # Moved in proportion, the critical level could pass 100%.
    return _named((watch, own.warning, min(critical, (1 + own.warning) / 2)), own)
