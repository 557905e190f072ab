table_name: latest_closes
description: The latest version of each closed month.
schema: bi
sql: |
  SELECT * FROM bi.closes WHERE latest
columns:
- {column_name: month, type: TEXT, verbose_name: Month}
- {column_name: version, type: INTEGER, verbose_name: Version}
- {column_name: reporting_currency, type: TEXT, verbose_name: Currency}
- {column_name: exposure, type: DOUBLE PRECISION, verbose_name: Book}
- {column_name: defaulted_exposure, type: DOUBLE PRECISION, verbose_name: In default}
- {column_name: unscored_exposure, type: DOUBLE PRECISION, verbose_name: No score}
- {column_name: expected_loss, type: DOUBLE PRECISION, verbose_name: Expected loss}
metrics:
- {metric_name: months, verbose_name: Months, expression: count(*)}
database_uuid: 93eb096e-945c-5aab-8730-c2e317c0161e
uuid: b92391f2-e149-563b-9401-663267c0a361
version: 1.0.0
