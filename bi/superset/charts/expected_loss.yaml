slice_name: Expected loss by sector
description: Exposure times EDF times LGD, over the whole book as it stands now.
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: sector
  metrics: [total_expected_loss]
  groupby: [state]
  stack: Stack
  truncate_metric: true
  row_limit: 1000
  y_axis_format: ',.0f'
  show_legend: true
  rich_tooltip: true
  xAxisLabelRotation: 45
dataset_uuid: 77b03c3e-a861-55be-99cc-b459fb82df4e
uuid: 6772c90c-fcb9-5818-8211-693190987d9f
version: 1.0.0
