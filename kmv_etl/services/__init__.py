"""Everything that a person can do. A front end parses, calls a service, and prints.

A service takes a job and plain values, and returns a frozen dataclass or a frame. It raises the
errors of `domain.errors`, and knows no flag, terminal or HTTP status.
"""
