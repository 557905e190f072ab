table_name: positions
description: The whole book as it stands now.
schema: bi
columns:
- {column_name: sector, type: TEXT, verbose_name: Sector}
- {column_name: state, type: TEXT, verbose_name: State,
  expression: "coverage || coalesce(', ' || reporting_currency, '')"}
- {column_name: expected_loss, type: DOUBLE PRECISION, verbose_name: Expected loss}
metrics:
- {metric_name: total_expected_loss, verbose_name: Expected loss, expression: sum(expected_loss)}
database_uuid: 93eb096e-945c-5aab-8730-c2e317c0161e
uuid: 77b03c3e-a861-55be-99cc-b459fb82df4e
version: 1.0.0
