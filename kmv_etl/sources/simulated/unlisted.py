"""Simulated unlisted firms: a late statement each year, and no prices."""

import numpy as np
import pyarrow as pa

from kmv_etl.sources.simulated.economy import SECTORS, Economy


def unlisted_tables(
    economy: Economy, size: int, random: np.random.Generator
) -> dict[str, pa.Table]:
    ids = np.array([f"PRIV{number + 1:03d}" for number in range(size)])
    sectors = random.choice([name for name in SECTORS if name != "Banks"], size)
    firms = {
        "firm_id": ids,
        "name": [f"Simulated Private {sector} {n + 1}" for n, sector in enumerate(sectors)],
        "currency": ["USD"] * size,
        "sector": sectors,
        "exposure": random.lognormal(np.log(6e6), 0.7, size).round(-4).astype(np.int64),
        "listed": np.zeros(size, bool),
    }
    years = np.arange(*economy.days[[0, -1]].astype("datetime64[Y]") + np.array([0, 1]))
    shape = (size, len(years))
    # Health wanders, and takes leverage, profit and liquidity with it.
    health = random.normal(0, 0.8, (size, 1)) + random.normal(0, 0.45, shape).cumsum(axis=1)
    assets = random.lognormal(np.log(8e7), 0.8, (size, 1)) * 1.04 ** np.arange(len(years))
    debt = assets * np.clip(0.6 - 0.13 * health, 0.1, 1.3)
    due = debt * random.uniform(0.35, 0.65, (size, 1))
    amounts = {
        "total_assets": assets,
        "total_liabilities": debt,
        "current_liabilities": due,
        "net_income": assets * (0.025 + 0.03 * health + random.normal(0, 0.015, shape)),
        "current_assets": np.minimum(due * 1.4 * np.exp(0.25 * health), 0.9 * assets),
    }
    amounts["inventory"] = 0.3 * amounts["current_assets"]
    ends = np.broadcast_to(years.astype("datetime64[D]") - np.timedelta64(1, "D"), shape)
    filed = ends + random.integers(150, 270, shape).astype("timedelta64[D]")
    known = filed <= economy.days[-1]
    statements = {
        "firm_id": ids[np.nonzero(known)[0]],
        "period_end": ends[known],
        "published_on": filed[known],
    }
    statements |= {name: values[known].round().astype(np.int64) for name, values in amounts.items()}
    return {"firms": pa.table(firms), "statements": pa.table(statements)}
