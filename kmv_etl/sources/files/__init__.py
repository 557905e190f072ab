"""Read tables in the forms that people save them in, and refuse any that is ambiguous."""

from kmv_etl.sources.files.blank import is_blank
from kmv_etl.sources.files.description import Description, describe, guess_dataset
from kmv_etl.sources.files.folder import drop_date, find, find_all, unclaimed_files
from kmv_etl.sources.files.reader import read, read_cells, tidy
from kmv_etl.sources.files.unfinished import looks_unfinished

__all__ = [
    "Description",
    "describe",
    "drop_date",
    "find",
    "find_all",
    "guess_dataset",
    "is_blank",
    "looks_unfinished",
    "read",
    "read_cells",
    "tidy",
    "unclaimed_files",
]
