"""Simulated firms, each given one fault of a random size on a random day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2018-01-01", "2019-09-30")
ENDS = pd.date_range("2017-06-30", "2019-06-30", freq="QE")
MONEY = ["total_assets", "total_liabilities", "current_liabilities", "long_term_liabilities"]
RATIOS = [1.5, 2, 3, 4, 5, 10, 20, 1 / 2, 1 / 4, 1 / 5, 1 / 10, 1 / 20, 1 / 50]
COUNT = "shares_outstanding"


class Firm:
    """A sound firm with fat-tailed returns, and the row `at` and statement `q` for its fault."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        moves = random.standard_t(4, len(DAYS)) / np.sqrt(2) * random.uniform(0.01, 0.035)
        self.prices = {"date": DAYS.to_numpy(), "close": 40 * np.exp(moves.cumsum())}

        def drift(size):
            return np.exp(random.normal(0, size, len(ENDS)).cumsum())

        total = 4e9 * np.exp(random.uniform(-1, 1.5)) * drift(0.05)
        current = total * np.clip(random.uniform(0.15, 0.6) * drift(0.05), 0, 0.9)
        self.sheets = {
            "period_end": ENDS.to_numpy(),
            "published_on": (ENDS + pd.Timedelta(days=40)).to_numpy(),
            "total_assets": total + 4e9 / np.exp(random.normal(0.6, 0.6)) * drift(0.03),
            "total_liabilities": total,
            "current_liabilities": current,
            "long_term_liabilities": total - current,
            COUNT: 1e8 * drift(0.007),
        }
        self.at, self.q = int(random.integers(200, 370)), int(random.integers(4, len(ENDS) - 1))
        self.firm, self.splits, self.actions = {"currency": "USD"}, [], []
        self.fx = None

    def size(self, low, high, either_way=True):
        size = np.exp(self.random.uniform(np.log(low), np.log(high)))
        return 1 / size if either_way and self.random.random() < 0.5 else size

    def one_of(self, options):
        return options[self.random.integers(len(options))]

    def count_daily(self):
        counted = np.searchsorted(self.sheets["period_end"], self.prices["date"], "right") - 1
        self.prices[COUNT] = self.sheets[COUNT][counted]

    def issue(self, new, step, at=None):
        """From the row `at`, each share is `new` shares, and the close is divided by `step`."""
        at = self.at if at is None else at
        self.prices["close"][at:] /= step
        self.sheets[COUNT][self.sheets["period_end"] >= self.prices["date"][at]] *= new
        if COUNT in self.prices:
            self.prices[COUNT][at:] *= new

    def split(self, listed=lambda ratio: ratio, days_off=0):
        ratio = self.one_of(RATIOS)
        self.issue(ratio, ratio)
        if listed:
            self.splits.append({"date": DAYS[self.at + days_off], "ratio": listed(ratio)})
        return ratio

    def act(self, kind, **terms):
        self.actions.append({"date": DAYS[self.at], "kind": kind, **terms})


def wrong_part(f):
    f.sheets[f.one_of(MONEY[1:])][f.q :][:2] *= f.one_of([0, f.size(2, 1000), f.size(2, 1000)])


def wrong_daily_count(f):
    f.count_daily()
    f.prices[COUNT][f.one_of([0, f.at]) :] *= f.size(1.3, 1000)


def wrong_market_cap(f):
    f.count_daily()
    f.prices["market_cap"] = f.prices["close"] * f.prices[COUNT]
    f.prices["market_cap"][f.at :] *= f.size(1.3, 1e6)


def wrong_stated_count(f):
    f.sheets[COUNT][f.q] *= f.size(1.3, 1000)


def wrong_ratio(f):
    f.split(lambda ratio: f.one_of([1 / ratio, ratio * f.size(1.25, 10), ratio * f.size(1.25, 10)]))


def wrong_ratio_with_counts(f):
    f.count_daily()
    wrong_ratio(f)


def wrong_date(f):
    f.split(days_off=f.one_of([-5, -3, -2, -1, 1, 2, 3, 5]))


def wrong_date_with_counts(f):
    f.count_daily()
    wrong_date(f)


def unlisted_split(f):
    f.split(None)


def unlisted_bonus(f):
    f.count_daily()
    ratio = f.one_of([1.2, 1.25, 1.3, 4 / 3, 1.4, 1.5, 1.6, 1.8, 2, 2.2])
    f.issue(ratio, ratio)


def adjusted_closes(f):
    f.prices["close"][: f.at] /= f.split(None)


def restated_count(f):
    f.at = int(DAYS.searchsorted(ENDS[f.q] + pd.Timedelta(days=int(f.random.integers(1, 39)))))
    f.sheets[COUNT][f.q] *= f.split()


def restated_counts(f):
    f.sheets[COUNT][f.sheets["period_end"] < f.prices["date"][f.at]] *= f.split()


def spin_off_as_split(f):
    step = round(f.size(1.06, 2.5, either_way=False), 4)
    f.issue(1, step)
    f.splits.append({"date": DAYS[f.at], "ratio": step})


def payout(f, error=1):
    part = f.random.uniform(0.2, 0.85)
    f.act(f.one_of(["spin_off", "special_dividend"]), amount=error * part * f.prices["close"][f.at])
    f.issue(1, 1 / (1 - part))


def wrong_payout(f):
    payout(f, f.size(2, 100))


def stated_currency(f):
    rate = f.size(1.1, 2000)
    f.prices["close"][: f.at] *= rate
    f.prices["currency"] = np.where(np.arange(len(DAYS)) < f.at, "OLD", "USD")
    f.fx = np.full(len(DAYS), 1 / rate)


def close_spike(f):
    f.prices["close"][f.at :][: f.random.integers(1, 8)] *= f.size(1.3, 1000)


def count_spike(f):
    f.count_daily()
    f.prices[COUNT][f.at :][: f.random.integers(1, 8)] *= f.size(1.3, 1000)


def statement_spike(f):
    size = f.size(2, 1000)
    for name in MONEY:
        f.sheets[name][f.q] *= size


def lone_figure(f):
    del f.sheets["long_term_liabilities"]
    f.sheets[f.one_of(MONEY[:3])][f.q :] *= f.one_of([0.1, 0.01, 0.001, 10, 1000])


def zero_total(f):
    for name in MONEY[1:]:
        f.sheets[name][f.q :] = 0


def fx_jump(f):
    f.sheets["currency"] = np.full(len(ENDS), "OLD")
    f.fx = np.exp(f.random.normal(0, 0.006, len(DAYS)).cumsum())
    f.fx[f.at :][: f.one_of([1, 3, 999])] *= f.size(1.3, 1000)


def frozen_market_cap(f):
    f.prices["market_cap"] = f.prices["close"] * f.sheets[COUNT][4]
    f.prices["market_cap"][f.at :][: f.random.integers(10, 80)] = f.prices["market_cap"][f.at]


def reused_ticker(f):
    last = int(f.random.integers(30, 150))
    back = last + int(f.random.integers(20, 290))
    f.prices["close"][back:] *= f.size(1, 10)
    f.prices = {name: np.delete(cells, slice(last + 1, back)) for name, cells in f.prices.items()}
    if f.random.random() < 0.5:
        f.firm["ticker_to"] = DAYS[last]


def sound(f):
    if f.random.random() < 0.5:
        f.count_daily()


def listed_split(f):
    sound(f)
    f.split()


def crash(f):
    sound(f)
    f.prices["close"][f.at :] *= f.random.uniform(0.05, 0.7)


@dataclass(frozen=True)
class Market:
    tables: dict
    firms: dict


def market(plant, seeds):
    """The input tables of one firm for each seed, named after its fault."""
    firms = {f"{plant.__name__}_{seed:03}": Firm(seed) for seed in seeds}
    quotes = []
    for seed, firm in zip(seeds, firms.values(), strict=True):
        plant(firm)
        if firm.fx is not None:
            # Each firm has a foreign currency of its own.
            code = plant.__name__[0].upper() + chr(65 + seed // 26 % 26) + chr(65 + seed % 26)
            quotes.append(
                pd.DataFrame({"base": code, "quote": "USD", "date": DAYS, "rate": firm.fx})
            )
            for cells in (firm.prices, firm.sheets):
                if "currency" in cells:
                    cells["currency"] = np.char.replace(cells["currency"], "OLD", code)

    def table(part):
        return pd.concat(
            [pd.DataFrame(getattr(f, part) | {"firm_id": name}) for name, f in firms.items()],
            ignore_index=True,
        )

    def rows(part):
        return pd.DataFrame(
            [row | {"firm_id": name} for name, f in firms.items() for row in getattr(f, part)]
        )

    tables = {
        "firms": pd.DataFrame([f.firm | {"firm_id": n, "name": n} for n, f in firms.items()]),
        "prices": table("prices"),
        "statements": table("sheets"),
        "rates": pd.DataFrame({"currency": "USD", "tenor": "1Y", "date": DAYS, "rate": 0.03}),
        "splits": rows("splits"),
        "actions": rows("actions"),
        "fx": pd.concat(quotes or [pd.DataFrame()], ignore_index=True),
    }
    return Market({name: rows for name, rows in tables.items() if len(rows)}, firms)


#: Each fault, by the words that the manual has for it.
FAULTS = {
    "One of total, current and long-term liabilities is 0, or off 2 to 1,000-fold": wrong_part,
    "The daily counts are off 1.3 to 1,000-fold, always or from a day on": wrong_daily_count,
    "`market_cap` is off 1.3 to 1,000,000-fold from a day on": wrong_market_cap,
    "One statement's count is off 1.3 to 1,000-fold, with no daily counts": wrong_stated_count,
    "A split is listed upside down, or off 1.25 to 10-fold": wrong_ratio,
    "The same wrong ratio, with daily counts": wrong_ratio_with_counts,
    "A split is listed 1 to 5 trading days early or late": wrong_date,
    "The same wrong date, with daily counts": wrong_date_with_counts,
    "A split is not listed, and only statements have counts": unlisted_split,
    "A bonus issue of 20% to 120% is not listed, with daily counts": unlisted_bonus,
    "Closes are adjusted for a split that is not listed": adjusted_closes,
    "One count is restated for a split between its period and its publication": restated_count,
    "All earlier counts are restated for a split": restated_counts,
    "A spin-off is listed as a split of 1.06 to 2.5": spin_off_as_split,
    "A payout of 20% to 85% is listed with an amount that is off 2 to 100-fold": wrong_payout,
    "The earlier closes state another currency": stated_currency,
    "1 to 7 closes are off 1.3 to 1,000-fold": close_spike,
    "1 to 7 daily counts are off 1.3 to 1,000-fold": count_spike,
    "All amounts of one statement are off 2 to 1,000-fold": statement_spike,
    "Assets, total or current liabilities slip by 1 to 3 digits, with no other part": lone_figure,
    "Liabilities drop to 0": zero_total,
    "An exchange rate is off 1.3 to 1,000-fold, for days or for good": fx_jump,
    "`market_cap` freezes for 10 to 80 days": frozen_market_cap,
    "Another firm's prices follow after 1 to 13 months; half have a `ticker_to`": reused_ticker,
}
