"""A simulated book over twelve months: sound deliveries raise nothing, and slips are caught."""

import numpy as np
import pandas as pd
import pytest

from kmv_etl.book import identity, reconcile, spans
from kmv_etl.book.deliveries import Delivery
from kmv_etl.domain.frames import EXPOSURE_SPAN, typed
from kmv_etl.domain.positions import position

MONTHS = pd.date_range("2025-01-31", periods=13, freq="ME", unit="s")
RATES = pd.Series({"USD": 1.0, "EUR": 1.1, "JPY": 0.0067})
NO_SPANS = typed(pd.DataFrame(columns=list(EXPOSURE_SPAN)), EXPOSURE_SPAN)


def new_loans(random, first, number, day):
    currency = random.choice(RATES.index, number, p=[0.7, 0.2, 0.1])
    size = (random.lognormal(14, 1.2, number) / RATES[currency].to_numpy()).round()
    drawn = np.where(random.random(number) < 0.3, random.random(number), 1)
    return pd.DataFrame(
        {
            "firm_id": [f"F{n}" for n in random.integers(0, 150, number)],
            "facility_id": [f"{n:06d}" for n in range(first, first + number)],
            "currency": currency,
            "exposure": (size * drawn).round(),
            "undrawn": size - (size * drawn).round(),
            "maturity": day + pd.to_timedelta(random.integers(40, 2000, number), "D"),
        }
    )


def sound_tapes(seed, months=13):
    random = np.random.default_rng(seed)
    book, tapes = new_loans(random, 0, 300, MONTHS[0]), []
    for number, day in enumerate(MONTHS[:months]):
        book = book[(book["maturity"] > day) & (random.random(len(book)) > 0.02)]
        whole, revolves = book["exposure"] + book["undrawn"], book["undrawn"] > 0
        paid_down = book["exposure"] * random.choice(
            [1, 0.97, 0.6, 1.3], len(book), p=[0.4, 0.54, 0.03, 0.03]
        )
        drawn = paid_down.mask(revolves, whole * random.random(len(book))).round()
        book = book.assign(exposure=drawn, undrawn=(whole - drawn).where(revolves, 0))
        book = pd.concat([book, new_loans(random, 1000 * (number + 1), 12, day)], ignore_index=True)
        tapes.append(book.assign(date=day))
    return tapes


def findings(tapes, whole=True):
    """The checks that each delivery after the first fails."""
    rows = pd.concat(tapes, ignore_index=True).reindex(columns=[*EXPOSURE_SPAN, "exposure", "date"])
    rows = typed(rows, EXPOSURE_SPAN | {"exposure": "float64", "date": "datetime64[s]"})
    rows = rows.assign(position=position(rows), book="", columns="undrawn maturity")
    sent = [
        Delivery("", day, "tape.csv", whole, pd.Index(own["position"]), day, False, False)
        for day, own in rows.groupby("date")
    ]
    held = spans.walk(NO_SPANS, rows, sent, {""})
    books = [held[(held["from_date"] <= one.date) & (held["to_date"] > one.date)] for one in sent]
    found = []
    for one, before, after in zip(sent[1:], books, books[1:], strict=False):
        both = reconcile.side_by_side(before, after)
        sums = reconcile.balances(both)
        assert np.allclose(sums.eval("opening + new - ended + changed"), sums["closing"])
        assert sums["closing"].sum() == pytest.approx(after["amount"].sum())
        found += [check for check, _ in reconcile.slips(both, one.date, RATES, "USD")]
        found += [one.question[0]] if one.question else []
    return found


@pytest.mark.parametrize("seed", range(5))
def test_twelve_sound_months_raise_no_finding(seed):
    assert findings(sound_tapes(seed)) == []


def scaled(tape, rows, factor):
    return tape.assign(**{n: tape[n].mask(rows, tape[n] * factor) for n in ("exposure", "undrawn")})


def one_of(tape, random):
    return tape.index == random.integers(len(tape) - 12)


#: Each slip, and the least share of it that is caught. docs/tapes.md gives the shares.
SLIPS = {
    "a loan in other units": (
        lambda t, r: scaled(t, one_of(t, r), r.choice([1e-3, 100, 1e3, 1e6])),
        0.8,
    ),
    "a tape in other units": (lambda t, r: scaled(t, t.index >= 0, r.choice([1e-3, 100, 1e3])), 1),
    "a loan in another currency": (
        lambda t, r: t.assign(
            currency=t["currency"].mask(
                one_of(t, r), t["currency"].map({"USD": "JPY", "EUR": "JPY", "JPY": "USD"})
            )
        ),
        0.95,
    ),
    "a tape that is cut off": (lambda t, r: t.head(int(len(t) * r.uniform(0.05, 0.95))), 0.75),
    "a borrower's total too": (
        lambda t, r: pd.concat([t, t[one_of(t, r)].assign(facility_id=None)]),
        1,
    ),
    "a loan under a second borrower": (
        lambda t, r: pd.concat([t, t[one_of(t, r)].assign(firm_id="X")]),
        1,
    ),
    "a loan past its maturity": (
        lambda t, r: t.assign(
            maturity=t["maturity"].mask(
                one_of(t, r), t["date"] - pd.Timedelta(days=r.integers(1, 365))
            )
        ),
        0.85,
    ),
}


def share_caught(slip, trials):
    random, (before, after) = np.random.default_rng(1), sound_tapes(1, months=2)
    return np.mean([bool(findings([before, SLIPS[slip][0](after, random)])) for _ in range(trials)])


@pytest.mark.parametrize("slip", SLIPS)
def test_planted_slips_are_caught(slip):
    assert share_caught(slip, 8) >= SLIPS[slip][1] - 0.2 * (SLIPS[slip][1] < 1)


@pytest.mark.parametrize(
    ("given", "known", "meant"),
    [
        ("7", ["007"], "007"),
        ("007", ["7"], "7"),
        ("48213.0", ["00048213"], "00048213"),
        ("48,213", ["48213"], "48213"),
        ("l-1 ", ["L-1"], "L-1"),
        ("1.23457E+11", ["123456789012"], "123456789012"),
        ("12345678901234500", ["12345678901234567"], "12345678901234567"),
        ("1.23457E+11", ["123456789012", "123456789013"], None),
        ("7", ["07", "007"], None),
        ("8", ["007"], None),
        ("4000123456789012", ["4000123456789011"], None),
    ],
)
def test_an_id_is_read_as_the_one_known_id_that_it_can_mean(given, known, meant):
    given, known = pd.Series([given], dtype="str"), pd.Series(known, dtype="str")
    found = identity.respelled(given, known, (given.str[:0], known.str[:0]))
    assert found.fillna("").tolist() == [meant or ""]


def test_two_spellings_in_one_file_are_two_loans():
    given = pd.Series(["7", "007"], dtype="str")
    assert identity.respelled(given, given[1:], (given.str[:0], given[1:].str[:0])).isna().all()
