"""What `kmv init` writes: commented settings, and three simulated firms to show the layout."""

import datetime as dt
import hashlib
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

#: ISO 4217 keeps this code for tests, so the simulated rates can never price a real firm.
_CURRENCY = "XTS"
#: Name, daily volatility, and the log return over the last quarter.
FIRMS = {
    "SAMPLE1": ("Simulated Foods", 0.012, 0.0),
    "SAMPLE2": ("Simulated Motors", 0.02, -0.1),
    "SAMPLE3": ("Simulated Airways", 0.035, -1.3),
}
#: Lists the size, digest and name of each sample file beside it.
_RECEIPT = ".samples"


def settings_text() -> str:
    return Path(__file__).with_name("kmv.toml").read_text(encoding="utf-8")


def write_samples(folder: Path, end: dt.date) -> list[Path]:
    paths = []
    for name, table in _sample_tables(end).items():
        paths.append(folder / f"{name}.csv")
        table.to_csv(paths[-1], index=False, mode="x")
    lines = [f"{path.stat().st_size} {_digest(path)} {path.name}\n" for path in paths]
    (folder / _RECEIPT).write_text("".join(lines))
    return paths


def untouched_samples(folder: Path) -> set[Path]:
    """The sample files that nobody has replaced or edited."""
    if not (folder / _RECEIPT).is_file():
        return set()
    untouched = set()
    for line in (folder / _RECEIPT).read_text().splitlines():
        size, digest, name = line.split(" ", 2)
        path = folder / name
        # The size comes first, or the bank's own file of that name would be read here each night.
        if path.is_file() and path.stat().st_size == int(size) and _digest(path) == digest:
            untouched.add(path)
    return untouched


def any_real(firm_ids: Collection[str]) -> bool:
    return any(firm_id not in FIRMS for firm_id in firm_ids)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sample_tables(end: dt.date) -> dict[str, pd.DataFrame]:
    days, random = pd.bdate_range(end=end, periods=400), np.random.default_rng(5)
    prices = []
    for firm_id, (_, volatility, fall) in FIRMS.items():
        returns = random.normal(0, volatility, len(days))
        returns -= returns.mean()
        returns[-63:] += fall / 63
        closes = (40 * np.exp(returns.cumsum())).round(2)
        prices.append(pd.DataFrame({"firm_id": firm_id, "date": days, "close": closes}))
    lag = pd.Timedelta(days=40)
    statements = [
        {
            "firm_id": firm_id,
            "period_end": period_end,
            "published_on": period_end + lag,
            "total_assets": (9_000 + 60 * quarter) * 10**6,
            "total_liabilities": (4_000 + 1_500 * number + 50 * quarter) * 10**6,
            "current_liabilities": (2_000 + 750 * number) * 10**6,
            "shares_outstanding": 10**8,
        }
        for number, firm_id in enumerate(FIRMS)
        for quarter, period_end in enumerate(
            pd.date_range(days[0] - 4 * lag, days[-1] - lag, freq="QE")
        )
    ]
    names = [name for name, *_ in FIRMS.values()]
    firms = {"firm_id": list(FIRMS), "name": names, "currency": _CURRENCY, "sector": "Simulated"}
    return {
        "firms": pd.DataFrame(firms),
        "prices": pd.concat(prices),
        "statements": pd.DataFrame(statements),
        "rates": pd.DataFrame({"currency": _CURRENCY, "date": days, "tenor": "1Y", "rate": 0.03}),
    }
