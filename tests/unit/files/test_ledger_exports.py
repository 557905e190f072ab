"""What ledgers and spreadsheets add to a loan tape: totals, currencies, units and formats."""

import openpyxl
import pytest

from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files import encoding

DAY = {"date": "2026-11-30"}


@pytest.mark.parametrize(
    "rows",
    [
        *(
            f"C1,L1,500 C2,L2,700 {name},,1200"
            for name in ("Sub-total", "Total~EUR", "Gesamtergebnis", "Итого", "TOTAL~PORTFOLIO")
        ),
        "C1,L1,500 C1,L2,700 C1,Total,1200",
        "C1,L1,500 C2,L2,700 Total,2,1200",
        "Total,,1200 C1,L1,500 C2,L2,700",
        "C1,L1,500 C1~Total,,500 C2,L2,700 Total~for~C2,,700 Grand~Total,,1200.4",
        "C1,L1,500 C2,L2,700 Subtotal~C2,,700",
    ],
)
@pytest.mark.parametrize("day_first", [True, False])
def test_a_total_is_no_loan_wherever_it_is_named(load, rows, day_first):
    lines = [f"2026-11-30,{row}" if day_first else f"{row},2026-11-30" for row in rows.split()]
    header = "Date,Borrower,Loan,Balance" if day_first else "Borrower,Loan,Balance,Date"
    text = "\n".join([header, *lines, ""]).replace("~", " ")
    assert load(text, "exposures")["exposure"] == [500, 700]


def test_a_total_may_be_of_one_currency_or_of_many_batches(load, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", 100)
    rows = [f"C{n},L{n},{n},{'EUR' if n % 2 else 'USD'}" for n in range(1, 21)]
    rows += ["Total EUR,,100,EUR", "Total USD,,110,USD", "Total,20,210,"]
    text = "\n".join(["Borrower,Loan,Balance,Currency", *rows, ""])
    loaded = load(text, "exposures", constants=DAY)
    assert loaded["exposure"] == list(range(1, 21)) and len(loaded.batches) > 1


@pytest.mark.parametrize(
    "rows",
    [
        "C1,L1,500\nTotal Produce,7,500",
        "C1,L1,500\nTotal,L2,500",
        "C1,L1,500\nTotal,2,800",
        "C1,TOTAL,500\nC2,TOTAL,0",
    ],
)
def test_a_loan_that_only_sounds_like_a_total_stays(load, rows):
    assert len(load(f"Borrower,Loan,Balance\n{rows}\n", "exposures", constants=DAY).rows) == 2


def test_an_amount_s_own_cell_may_name_its_currency(tape, load):
    named = tape("Balance", "JPY 900", "€3m", "HK$ 5", "7 chf", "$9", "Rs. 1,50,000.00")
    assert named["exposure"] == [900, 3e6, 5, 7, 9, 150_000]
    assert named["currency"] == ["JPY", "EUR", "HKD", "CHF", None, None]
    both = tape("Balance;Undrawn;Currency", "USD 7;;EUR", "€8;;EUR", "£9;;", "€1;£1;")
    assert both["currency"][1:3] == ["EUR", "GBP"]
    assert both["unreadable"] == [
        "Balance is in USD, but the row is in EUR",
        None,
        None,
        "Undrawn is in GBP, but the row is in EUR",
    ]
    limits = "scope,name,date,amount\nfirm,AIG,2026-01-01,JPY 2bn\n"
    assert load(limits, "limits").table("amount", "currency") == [(2e9, "JPY")]
    with pytest.raises(InputError, match=r"row 3.*EUR and JPY"):
        load("counterparty_id,name,exposure\nA,A,€5\nB,B,JPY 6\n", "counterparties")


def test_what_is_owed_comes_before_what_was_lent(tape):
    assert tape("Amount;Outstanding principal", "800;500")["exposure"] == [500]
    unsure = tape("Amount;Principal still due", "800;500")
    assert unsure.checks == ["ignored_columns"] and "what is owed" in unsure.findings[0].detail


def test_an_exposure_at_default_has_the_undrawn_part_in_it(tape):
    loaded = tape("EAD;Undrawn", "800;400")
    assert "undrawn" not in loaded.rows and loaded.checks == ["ignored_columns"]
    drawn = tape("EAD;Undrawn;Balance", "800;400;500", columns={"exposure": "Balance"})
    assert drawn.table("exposure", "undrawn") == [(500, 400)]


@pytest.mark.parametrize(
    ("title", "factor", "currency"),
    [
        ("Kreditbestand in TEUR", 1e3, "EUR"),
        ("in Tsd. EUR", 1e3, "EUR"),
        ("Beträge in T€", 1e3, "EUR"),
        ("Encours (k€)", 1e3, "EUR"),
        ("TCHF", 1e3, "CHF"),
        ("Lån, MSEK", 1e6, "SEK"),
        ("Mrd. EUR", 1e9, "EUR"),
        ("Loans, EUR 000", 1e3, "EUR"),
        ("Rs. in lacs", 1e5, None),
        ("en milliers d'euros", 1e3, None),
        ("en miles de euros", 1e3, None),
        ("тыс. руб.", 1e3, None),
        ("단위: 백만원", 1e6, None),
        ("หน่วย: พันบาท", 1e3, "THB"),
        ("Loans above 5 MEUR", 1, None),
        ("Miles Bank, mils and tsars", 1, None),
    ],
)
def test_a_title_states_a_unit_in_any_usual_way(load, title, factor, currency):
    loaded = load(f"{title}\nfirm_id;date;Balance\nAIG;2026-11-30;9\n", "exposures")
    assert loaded["exposure"] == [9 * factor]
    assert (loaded["currency"] if "currency" in loaded.rows else [None]) == [currency]


def test_a_foreign_row_does_not_turn_crores_into_credits(tape, load):
    accounts = "firm_id,period_end,total_liabilities,currency\n"
    accounts += "AIG,2025-12-31,400 Cr,INR\nLEH,2025-12-31,4 Cr,USD\n"
    assert load(accounts, "statements")["total_liabilities"] == [4e9, 4e7]
    limits = "scope,name,date,amount,currency\nfirm,AIG,2026-01-01,5 Cr,USD\n"
    assert load(limits, "limits")["amount"] == [5e7]
    with pytest.raises(InputError, match="credit or crore"):
        tape("Balance;Currency", "12.5 Cr;INR", "20 lakh;INR", "0.5 Cr;USD")


def test_a_code_that_looks_like_a_unit_is_not_applied_unasked(tape, load):
    for cells in (["5;MM"], ["5;B", "6;M"], ["5;1000"]):
        with pytest.raises(InputError, match=r"may be no unit.*columns\.multiplier"):
            tape("Balance;Unit", *cells)
    assert tape("Balance;Unit", "5;MM", columns={"multiplier": "Unit"})["exposure"] == [5e6]
    with pytest.raises(InputError, match="'%' under 'Unit'"):
        load("scope,name,date,amount,Unit\nfirm,AIG,2026-01-01,25,%\n", "limits")
    rates = "date,base,quote,rate,{}\n2026-11-30,EUR,IDR,17.61,{}\n"
    with pytest.raises(InputError, match="'1000000' under 'Amount'"):
        load(rates.format("Amount", 1_000_000), "fx")
    assert load(rates.format("To factor", 1000), "fx").checks == ["ignored_columns"]


def test_a_short_year_is_read_in_the_light_of_the_long_ones(load, tape):
    head = "firm_id,facility_id,date,Balance,Maturity\n"
    with pytest.raises(InputError, match="2072 or in the Buddhist year 2572"):
        load(head + "AIG,1,30/11/2569,5,30/06/72\n", "exposures")
    dotted = head + "AIG,1,2026.11.30,5,28.06.30\nAIG,2,2026.11.30,5,29.03.15\n"
    with pytest.raises(InputError, match="year first or last"):
        load(dotted, "exposures")
    assert load(dotted, "exposures", date_order="ymd")["maturity"] == ["2028-06-30", "2029-03-15"]
    stamps = tape("Balance;Maturity", "5;30JUN2030:00:00:00", "5;2030-06-30-17.45.00.000000")
    assert stamps["maturity"] == ["2030-06-30"] * 2


@pytest.mark.parametrize("cells", [("1.500.000,-", "150.000,--"), ("1'500'000.-", "150'000.–")])
def test_a_dash_for_no_cents_is_no_minus(tape, cells):
    loaded = tape("Balance", *cells)
    assert (loaded["exposure"], loaded.checks) == ([1.5e6, 150_000], [])


def test_a_line_that_is_not_drawn_or_not_committed_stays_in_the_book(tape):
    loaded = tape("Balance;Commitment", " -   ;700", " € -   ;800", "5;Uncommitted", "-;900")
    assert (loaded["exposure"], loaded["undrawn"]) == ([0, 0, 5, None], [700, 800, None, None])
    assert loaded["unreadable"] == [None] * 4


def test_a_cell_s_format_may_hold_its_sign_or_a_unit(load, tmp_path):
    def saved(header, *cells):
        book = openpyxl.Workbook()
        book.active.append(["firm_id", "facility_id", header])
        for row, (value, shown) in enumerate(cells, start=2):
            book.active.append(["AIG", row, value])
            book.active.cell(row, 3).number_format = shown
        book.save(path := tmp_path / "exposures.xlsx")
        return load(path, "exposures", constants=DAY)["exposure"]

    assert saved("Balance", (900, '""0.00" Dr"'), (500, '""0.00" Cr"')) == [900, 0]
    either = '#,##0.00\\ "Dr";#,##0.00\\ "Cr"'
    assert saved("Balance", (900.5, either), (-500, either)) == [900.5, 0]
    assert saved("Balance", (900_000, "#,##0,")) == [900_000]
    assert saved("Balance (EUR k)", (900, "#,##0")) == [900_000]
    with pytest.raises(InputError, match=r"row 2.*shows them in thousands.*scale\.money"):
        saved("Balance (EUR k)", (900_000, "#,##0,"))
