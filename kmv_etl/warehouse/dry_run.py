"""Run the real steps on the real tables, in a transaction that is rolled back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from kmv_etl.warehouse.database import Transaction, Warehouse, plain_errors


@dataclass(frozen=True)
class _InOneTransaction(Warehouse):
    outer: Transaction

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        with plain_errors(), self.outer.begin_nested():
            yield self.outer

    snapshot = transaction


@contextmanager
def rolled_back(warehouse: Warehouse) -> Iterator[Warehouse]:
    with warehouse.transaction() as tx:
        everything = tx.begin_nested()
        yield _InOneTransaction(warehouse.engine, tx)
        everything.rollback()
