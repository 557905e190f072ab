"""The columns of a score, and the reasons why one may be missing."""

from enum import IntEnum


class Status(IntEnum):
    """The numbers are stored, so they never change. Users see the lower-case names."""

    OK = 0
    SHORT_HISTORY = 1
    NO_STATEMENT = 2
    STALE_STATEMENT = 3
    NO_SHARES = 4
    NO_RATE = 5
    NO_DEBT = 6
    NOT_CONVERGED = 7
    NO_FX_RATE = 8
    NO_VOLATILITY = 9
    BAD_INPUT = 10


#: Unlisted firms file late, so a statement gives an EDF for this long after its period's end.
ACCOUNTS_HOLD_DAYS = 730

#: Floats; NaN in a frame is NULL in the warehouse.
FIGURES = (
    "dd",
    "dd_kmv",
    "dd_merton",
    "pd",
    "asset_value",
    "asset_vol",
    "equity_value",
    "equity_vol",
    "default_point",
    "total_liabilities",
    "rate",
    "growth",
    # The split-adjusted log return since the previous close.
    "price_return",
    # Only from `mle`: the standard error of σA, and a 95% band for `dd`.
    "asset_vol_se",
    "dd_low",
    "dd_high",
)

#: Which statement and which rate a score used.
INPUT_DATES = ("period_end", "statement_known_on", "rate_date")

#: A price more than this many days before the day that the market has reached is stale.
STALE_PRICE_DAYS = 7
#: A score that uses an older rate than this is in doubt.
STALE_RATE_DAYS = 14

#: The alert rule whose level is a firm's severity. It cannot be switched off.
SEVERITY_RULE = "threshold"
#: The event of a day on which DD or the EDF crossed a level, and the other held the severity where
#: it was. The rule resumes from it, and no reader sees it.
HELD = "held"
#: A sector with fewer firms than this says nothing about any one of them.
LEAST_PEERS = 5

#: Why a firm has no DD, by its status on the watch list: as a label, and within a sentence.
STATUS_WORDS = {
    "ok": ("Scored", "ok"),
    "short_history": ("Too few prices", "too few prices"),
    "no_statement": ("No statement", "no statement"),
    "stale_statement": ("Statement too old", "its last usable statement is out of date"),
    "no_shares": ("No share count", "no share count"),
    "no_rate": ("No interest rate", "no interest rate"),
    "no_debt": ("No debt", "no debt"),
    "not_converged": ("No solution found", "the model found no solution"),
    "no_fx_rate": ("No exchange rate", "no exchange rate"),
    "no_volatility": ("Price never moves", "its price does not move"),
    "bad_input": ("Bad input", "an input is unusable"),
    "no_price": ("No price", "no prices"),
    "stale_price": ("Prices have stopped", "prices have stopped"),
    "suspended": ("Trading suspended", "trading seems to be suspended"),
    "unlisted": ("Unlisted", "it is not listed"),
    "no_method": (
        "No method fits",
        "its statements give no EDF (an insurer's never do), and it has no rating on the scale",
    ),
    "defaulted": ("Defaulted", "in default"),
}

#: The statuses of a firm that the model has an answer for.
COVERED = ("ok", "no_debt", "unlisted")
