"""The counts of every check. Like findings, they outlast a run that fails."""

from collections.abc import Mapping

from kmv_etl.warehouse.database import Transaction, execute


def record(tx: Transaction, run_id: int, counts: Mapping[tuple[str, str], tuple[int, int]]) -> None:
    """`counts` has the rows checked and failed, by data set and check. A retry replaces them."""
    if not counts:
        return
    rows = [(*key, *numbers) for key, numbers in counts.items()]
    datasets, checks, checked, failed = map(list, zip(*rows, strict=True))
    query = """INSERT INTO kmv.quality_result
               SELECT :id, * FROM unnest(:datasets, :checks, :checked, :failed)
               ON CONFLICT (run_id, dataset, check_name) DO UPDATE
               SET rows_checked = excluded.rows_checked, rows_failed = excluded.rows_failed"""
    execute(tx, query, id=run_id, datasets=datasets, checks=checks, checked=checked, failed=failed)
