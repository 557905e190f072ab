slice_name: Closed months
description: Each month as it was frozen, in its latest version.
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [month, version, reporting_currency, exposure, defaulted_exposure, unscored_exposure,
    expected_loss]
  order_by_cols: ['["month", false]']
  row_limit: 1000
  allow_render_html: false
  show_cell_bars: false
  column_config:
    exposure: {d3NumberFormat: ',.0f', d3SmallNumberFormat: ',.0f'}
    defaulted_exposure: {d3NumberFormat: ',.0f', d3SmallNumberFormat: ',.0f'}
    unscored_exposure: {d3NumberFormat: ',.0f', d3SmallNumberFormat: ',.0f'}
    expected_loss: {d3NumberFormat: ',.0f', d3SmallNumberFormat: ',.0f'}
dataset_uuid: b92391f2-e149-563b-9401-663267c0a361
uuid: d757936a-f0f5-548a-88c2-fb94d95d0889
version: 1.0.0
