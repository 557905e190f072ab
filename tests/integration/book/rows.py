"""Stored rows, written straight into the tables, for tests of the SQL that reads them."""

import pandas as pd

from kmv_etl.warehouse import database

DAY, EARLIER, LONG_AGO = "2024-01-31", "2024-01-30", "2024-01-02"
#: Each grade, and the EDF that it stands for.
GRADES = {"A": 0.001, "B": 0.01, "C": 0.2}


class Rows:
    """Run 1 is published, and has reached `DAY`."""

    def __init__(self, tx):
        self.tx, self._keys = tx, {}
        days = dict.fromkeys(["as_of", "market_day", "defaults_through"], DAY)
        terms = {"reporting_currency": "USD", "default_lgd": 0.5}
        self.add("run", run_id=1, kind="manual", status="published", load_id=1, **days, **terms)
        self.add("run_model", run_id=1, model_id=1, champion=True)
        scale = {"grades": list(GRADES), "grade_edfs": list(GRADES.values())}
        self.add("edf_setup", from_run=1, definition="", model_version="v", **scale)
        database.execute(tx, "UPDATE kmv.head SET run_id = 1, load_id = 1, as_of = :day", day=DAY)

    def add(self, table, firm=None, **cells):
        cells = cells | ({"firm_key": self._keys[firm]} if firm else {})
        query = f"""INSERT INTO kmv.{table} ({database.quoted(cells)}) OVERRIDING SYSTEM VALUE
                    VALUES (:{", :".join(cells)})"""
        database.execute(self.tx, query, **cells)

    def firm(self, firm, dd=None, edf=None, on=DAY, **cells):
        """With a `dd` it is listed, and its `edf` is from the market and not from accounts."""
        self._keys[firm] = len(self._keys) + 1
        self.add("firm_key", firm, firm_id=firm)
        self.add(
            "firms",
            firm,
            load_id=1,
            name=firm,
            currency="USD",
            **{"listed": dd is not None} | cells,
        )
        levels = {"watch": 3, "warning": 2, "critical": 1, "hysteresis": 0}
        self.add(
            "alert_policy", firm, from_date="1900-01-01", from_run=1, rules="threshold", **levels
        )
        if dd is not None:
            self.score(firm, dd, on)
        if edf is not None:
            self.edf(firm, edf, on, method=int(dd is None))

    def score(self, firm, dd, on, status=0):
        self.add("score", firm, date=on, model_id=1, from_run=1, status=status, first=True, dd=dd)

    def edf(self, firm, edf, on, method=0, stale=False):
        self.add("edf", firm, date=on, from_run=1, method=method, grade=2, stale=stale, edf=edf)

    def default(self, firm, on=EARLIER, **cells):
        self.add("defaults", firm, date=on, load_id=1, kind="bankruptcy", **cells)

    def override(self, firm, grade, *decisions, until="2024-06-30"):
        number = 1 + database.scalar(self.tx, "SELECT count(*) FROM kmv.override")
        signed = {"override_id": number, "reason": "Why"}
        self.add("override", firm, grade=grade, until=until, proposed_by="Ann", **signed)
        for decision in decisions:
            self.add(
                "override_decision", decision=decision, from_day=EARLIER, decided_by="Bob", **signed
            )

    def loan(self, amount, **cells):
        span = {"from_date": LONG_AGO, "to_date": "infinity", "from_run": 1}
        self.add("exposure_span", amount=amount, **span | cells)

    def read(self, view, columns, by="firm_id"):
        """The view's cells in these columns, by key. What is missing is None."""
        rows = database.frame(self.tx, f"SELECT * FROM {view}").set_index(by)[columns.split()]
        cells = rows.astype(object).map(lambda x: f"{x:%F}" if isinstance(x, pd.Timestamp) else x)
        return cells.astype(object).where(rows.notna(), None).T.to_dict("list")
