"""Whether a batch of prices covers the firms that it should."""

from collections.abc import Iterator

import pandas as pd

#: Among fewer firms, a few that did not trade would look like a broken feed.
_FEWEST = 10
_RECENT = pd.Timedelta(days=30)


def market_day(last_prices: pd.Series) -> pd.Timestamp | None:
    """The day up to which most live firms have prices. One firm that is ahead does not move it."""
    recent = last_prices[last_prices >= last_prices.max() - _RECENT].sort_values()
    return recent.iloc[len(recent) // 2] if len(recent) else None


def shortfalls(firms: pd.DataFrame, share: float) -> Iterator[tuple[str, pd.Timestamp, int, int]]:
    """Yield origin, day, firms present and firms expected, where over `share` are missing.

    `firms` has each live firm's `market`, its last price `before` and `after` the run, and the
    `origin` of the first. A market that got no new day may be closed, or come in a later batch.
    """
    firms = firms.dropna(subset="before")
    for origin, own in firms.groupby("origin"):
        newest = own.groupby("market")[["before", "after"]].transform("max")
        expected = (own["before"] == newest["before"]) & (newest["after"] > newest["before"])
        present = (expected & (own["after"] == newest["after"])).sum()
        if expected.sum() >= _FEWEST and expected.sum() - present > share * expected.sum():
            yield str(origin), own.loc[expected, "after"].max(), int(present), int(expected.sum())
