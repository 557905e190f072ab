"""Shocks, and the DD and EDF that a firm would have under them."""
