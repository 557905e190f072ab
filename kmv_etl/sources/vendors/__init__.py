"""Data pulled over HTTP. A module here that defines `VENDOR` is a vendor, named after its file."""

from kmv_etl.sources.vendors.contract import Outcome, Wanted
from kmv_etl.sources.vendors.pulling import probe, pull_groups
from kmv_etl.sources.vendors.registry import configure, known_vendors

__all__ = ["Outcome", "Wanted", "configure", "known_vendors", "probe", "pull_groups"]
