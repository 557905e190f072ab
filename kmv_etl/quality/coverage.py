"""Whether a batch of prices covers the firms that it should."""

from collections.abc import Iterator

import pandas as pd

#: Among fewer firms, a few that did not trade would look like a broken feed.
_FEWEST = 10
_RECENT = pd.Timedelta(days=30)


def market_day(last_prices: pd.Series) -> pd.Timestamp | None:
    """The day up to which most live firms have prices. One firm that is ahead does not move it."""
    # Recent is measured from the third newest, or prices far ahead would leave no others.
    recent = last_prices.sort_values()
    recent = recent[recent >= recent.tail(3).min() - _RECENT]
    return recent.iloc[len(recent) // 2] if len(recent) else None


def shortfalls(firms: pd.DataFrame, share: float) -> Iterator[tuple[str, pd.Timestamp, int, int]]:
    """Yield origin, day, firms present and firms expected, where over `share` are missing.

    `firms` has each live firm's `market`, its last price `before` and `after` the run, and the
    `origin` of the first. A market that got no new day may be closed, or come in a later batch.
    """
    firms = firms.dropna(subset="before")
    for origin, own in firms.groupby("origin"):
        # The day that most of a market had. A few firms that were ahead of it do not move it.
        usual = own.groupby("market")["before"].transform(market_day)
        advanced = own["after"] > own["before"]
        expected = (own["before"] >= usual) & (advanced & (own["after"] > usual)).groupby(
            own["market"]
        ).transform("any")
        missing = (expected & ~(own["after"] > usual)).sum()
        if expected.sum() >= _FEWEST and missing > share * expected.sum():
            day = own.loc[expected & advanced, "after"].min()
            yield str(origin), day, int((expected & advanced).sum()), int(expected.sum())
