table_name: watchlist
description: Where each tracked firm stands now.
schema: bi
columns:
- {column_name: rank, type: INTEGER, verbose_name: Rank}
- {column_name: firm, type: TEXT, verbose_name: Firm, expression: name || ' (' || firm_id || ')'}
- {column_name: sector, type: TEXT, verbose_name: Sector}
- {column_name: severity, type: TEXT, verbose_name: Severity}
- {column_name: severity_since, type: DATE, verbose_name: Since, is_dttm: true}
- column_name: urgency
  type: DOUBLE PRECISION
  verbose_name: Urgency
  expression: >-
    CASE WHEN status = 'defaulted' THEN CASE WHEN exposure + coalesce(undrawn, 0) > 0 THEN 6 ELSE -1 END
         ELSE coalesce(array_position(ARRAY['ok', 'watch', 'warning', 'critical'], severity), 0)
              + coalesce(override_edf, edf, 0) END
- {column_name: dd, type: DOUBLE PRECISION, verbose_name: DD}
- {column_name: threshold, type: DOUBLE PRECISION, verbose_name: Threshold}
- {column_name: market_leverage, type: DOUBLE PRECISION, verbose_name: Leverage}
- {column_name: exposure, type: DOUBLE PRECISION, verbose_name: Exposure}
- {column_name: edf, type: DOUBLE PRECISION, verbose_name: EDF}
- {column_name: grade, type: TEXT, verbose_name: Grade}
- {column_name: expected_loss, type: DOUBLE PRECISION, verbose_name: Expected loss}
- {column_name: reporting_currency, type: TEXT, verbose_name: Currency}
- {column_name: status, type: TEXT, verbose_name: Status}
- {column_name: date, type: DATE, verbose_name: Price date, is_dttm: true}
metrics:
- {metric_name: worst_rank, verbose_name: Worst rank, expression: min(rank)}
database_uuid: 93eb096e-945c-5aab-8730-c2e317c0161e
uuid: b30cc4e1-48c5-530c-8e81-97034b891b18
version: 1.0.0
