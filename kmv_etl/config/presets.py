"""Settings that a profile can start from: the EDF's, and those of three published studies."""

from typing import Any

_COMMON = {"method": "two_equation", "strike": "total_liabilities", "distance": "kmv"}

PRESETS: dict[str, dict[str, Any]] = {
    # The DD that the EDF reads. Half of its weight is on the last 46 trading days.
    "edf": {"method": "iterated", "ewma_decay": 0.985, "fallback": "two_equation"},
    # Thai developers: each year's end takes that year's own statement, so this looks ahead.
    "bunnag_khumpaisal": _COMMON
    | {
        "use_published_on": False,
        # The year's last close may come a few days before the period ends.
        "statement_lag_days": -7,
        "default_point": "debt",
        "growth": 0.0,
    },
    # Chinese real estate.
    "chen_chu": _COMMON | {"growth": "rate"},
    # Hang Seng Bank.
    "tang": _COMMON | {"default_point": "total_liabilities", "growth": 0.0, "tenor": "10Y"},
}


def expand(settings: Any) -> Any:
    """A profile's table with its `preset` spelt out. The table's own settings win."""
    if not isinstance(settings, dict) or "preset" not in settings:
        return settings
    own = dict(settings)
    name = own.pop("preset")
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESETS)}")
    return PRESETS[name] | own
