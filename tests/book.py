"""A small loan book on the small market, worked out by hand.

The floor gives every sound firm an EDF of 2%. A rating of B stands for the middle of its grade,
which is √(2.5% × 10%) = 5%. There is no rate from yen to dollars, so it goes through the euro.

At the end of July a euro is $1.10, and a yen 1.10 / 125 = $0.0088:

    CALM  L1   $1,000,000                 × 2% × 0.40 =   8,000.00
    CALM  L2   €2,000,000 = $2,200,000    × 2% × 0.45 =  19,800.00   (the default LGD)
    C1    L3   ¥300,000,000 = $2,640,000  × 2% × 0.25 =  13,200.00   (under NA)
    RATED      $333,333.33, undated       × 5% × 0.45 =   7,500.00   (7,499.999925)
    KID        $500,000, undated          × 2% × 0.45 =   4,500.00   (it takes CALM's EDF)
    000002 L5  $700,000                   × 2% × 0.60 =   8,400.00
    C2         $250,000, with no score
    C1    L4   CHF 100,000, with no rate
    Book $7,623,333.33                                    61,400.00

At the end of August a euro is $1.20, and a yen 1.20 / 120 = $0.01:

    L1 is repaid                                                       −8,000.00
    L2 is down to €1,500,000: −500,000 × 1.10 × 2% × 0.45              −4,950.00
    L6 is new: $400,000 × 2% × 0.50                                    +4,000.00
    000002 defaults: 700,000 × 98% × 0.60                            +411,600.00
    L3's LGD is 0.30: 2,640,000 × 2% × 0.05                            +2,640.00
    Rates: 1,500,000 × 0.10 × 2% × 0.45 + 300m × 0.0012 × 2% × 0.30    +3,510.00
    Book $6,983,333.33                                                470,200.00
"""

import pandas as pd

from tests.market import known_by, market

JULY, AUGUST = "2019-07-31", "2019-08-30"
SETTINGS = """reporting_currency = "USD"
[studies]
edf_floor = 0.02
master_scale = { A = 0.025, B = 0.1, C = 1 }
"""
FORMULA, MARKUP = '=HYPERLINK("x","y")', "<script>alert(1)</script> & Söhne"
EXPOSURES = """counterparty_id,firm_id,facility_id,date,exposure,currency,lgd,originated_on,maturity
,CALM,L1,2019-06-30,1000000,USD,0.4,,
,CALM,L2,2019-06-30,2000000,EUR,,2019-01-15,2022-08-31
C1,,L3,2019-07-15,300000000,JPY,0.25,,
C1,,L4,2019-07-15,100000,CHF,,,
,000002,L5,2019-06-30,700000,,0.6,,
,CALM,L1,2019-08-12,0,USD,0.4,,
,CALM,L2,2019-08-20,1500000,EUR,,2019-01-15,2022-08-31
C1,,L3,2019-08-15,300000000,JPY,0.3,,
,CALM,L6,2019-08-05,400000,USD,0.5,2019-08-05,2020-02-29
"""
FX = """base,quote,date,rate
EUR,USD,2019-07-31,1.10
EUR,JPY,2019-07-31,125
EUR,USD,2019-08-30,1.20
EUR,JPY,2019-08-30,120
EUR,USD,2019-09-02,2
"""


def tables(day):
    found = known_by(market(), day)
    others = pd.DataFrame(
        {
            "firm_id": ["RATED", "KID"],
            "name": [FORMULA, "Calm Leasing"],
            "currency": "USD",
            "listed": False,
            "internal_rating": ["B", None],
            "parent_id": [None, "CALM"],
            "exposure": [333_333.33, 500_000],
            "officer_email": [None, "kid@example.org"],
        }
    )
    found["firms"] = pd.concat([found["firms"].drop(columns="exposure"), others])
    borrowers = {"counterparty_id": ["C1", "C2"], "name": ["Na Japan", MARKUP]}
    return found | {
        "counterparties": pd.DataFrame(
            borrowers | {"exposure": [0, 250_000], "firm_id": ["NA", None]}
        ),
        "exposures": EXPOSURES,
        "fx": FX,
        "defaults": "firm_id,date,kind\n000002,2019-08-21,bankruptcy\n",
    }
