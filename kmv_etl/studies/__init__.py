"""One module or folder for each study: its inputs, sums, tables, chart and conclusion."""
