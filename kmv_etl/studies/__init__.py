"""One module or folder for each study: its inputs, sums, tables, chart and conclusion.

The nightly run imports `comparisons` and `moments` from here, so this file imports nothing.
"""
