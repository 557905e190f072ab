slice_name: Watch list, worst first
description: Defaults that still owe money come first, then the firms by severity and EDF. One with no score stands near the end, with the reason as its status.
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [firm, sector, severity, severity_since, dd, threshold, edf, grade, reporting_currency,
    exposure, expected_loss, status, date]
  order_by_cols: ['["urgency", false]']
  row_limit: 10000
  allow_render_html: false
  show_cell_bars: false
  table_timestamp_format: '%Y-%m-%d'
  column_config:
    dd: {d3NumberFormat: .2f, d3SmallNumberFormat: .2f}
    threshold: {d3NumberFormat: .2f, d3SmallNumberFormat: .2f}
    edf: {d3NumberFormat: .2%, d3SmallNumberFormat: .2%}
    expected_loss: {d3NumberFormat: ',.0f', d3SmallNumberFormat: ',.0f'}
    exposure: {d3NumberFormat: ',.0f', d3SmallNumberFormat: ',.0f'}
  include_search: true
  server_page_length: 10
  page_length: 10
dataset_uuid: b30cc4e1-48c5-530c-8e81-97034b891b18
uuid: eed3c128-ced1-585a-a18a-fbb2c14b83be
version: 1.0.0
