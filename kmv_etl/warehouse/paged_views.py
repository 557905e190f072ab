"""Pages of the `bi` views, for the API."""

from typing import Any

from kmv_etl.warehouse.database import Transaction, execute, scalar, sql

_FIRM = "(CAST(:firm AS text) IS NULL OR firm_id = :firm)"
_DECISIONS = """action IN ('acknowledge', 'note', 'follow_up', 'hand_over', 'silence',
                           'lift_silence') OR action LIKE '%_override'"""
#: Each has a complete order, so that its pages neither overlap nor skip.
QUERIES = {
    "firms": f"SELECT * FROM bi.watchlist WHERE {_FIRM} ORDER BY firm_id",
    "history": """SELECT date, status, dd, pd, edf, grade, edf_method, edf_stale, edf_version
                  FROM (SELECT * FROM bi.dd_history WHERE firm_id = :firm) d
                  FULL JOIN (SELECT * FROM bi.edf_history WHERE firm_id = :firm) e USING (date)
                  ORDER BY date DESC""",
    "alerts": f"SELECT * FROM bi.alerts WHERE {_FIRM} ORDER BY date DESC, firm_id, rule",
    "decisions": f"""SELECT * FROM bi.change_log WHERE {_FIRM} AND ({_DECISIONS})
                     ORDER BY change_id DESC""",
    "overrides": "SELECT * FROM bi.overrides ORDER BY override_id DESC",
    "closes": "SELECT * FROM bi.closes ORDER BY month_end DESC, version DESC",
    "positions": """SELECT * FROM bi.close_positions WHERE close_id = :close_id
                    ORDER BY counterparty_id, firm_id, facility_id""",
}


def rows(
    tx: Transaction, name: str, limit: int, offset: int, **values: Any
) -> list[dict[str, Any]]:
    query = f"{QUERIES[name]} LIMIT :limit OFFSET :offset"
    return [
        dict(row) for row in execute(tx, query, limit=limit, offset=offset, **values).mappings()
    ]


def firm_ids(tx: Transaction, code: str) -> list[str]:
    """The firm with this id, or else those with this ISIN or LEI."""
    return list(scalar(tx, sql("queries/firms_by_code"), code=code) or [])
