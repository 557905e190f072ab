"""The quality gate: its checks, run by Great Expectations on frames. Nothing here is stored.

A check that holds a row back is an entry in `suites`. One that flags a row for how it looks beside
its neighbours is a file in `anomalies`. docs/quality.md has an example of each.
"""
