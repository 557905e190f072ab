"""Which files of the input folder belong to which data set."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import DATASETS, Dataset
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files.blank import is_blank
from kmv_etl.sources.files.grid import Place

# .xls, .xlsb, .ods and .zip cannot be read. They are claimed so that the user is told so.
_SUFFIX = re.compile(r"(\.(csv|tsv|txt|xls[xmb]?|ods|parquet|zip|gz))+$", re.IGNORECASE)
# Only a date that starts with its year can be put in order without a guess.
_DAY = r"((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])"
_DATED = re.compile(rf"(?<!\d){_DAY}")
_DROP_ENDING = re.compile(rf"[-_. ]?{_DAY}[-_. T\d]*$", re.IGNORECASE)


def stem(path: Path) -> str:
    return _SUFFIX.sub("", path.name)


def undated(path: Path) -> str:
    """`prices` for prices_2024-06-10.csv."""
    return _DROP_ENDING.sub("", stem(path))


def drop_date(path: Path) -> str:
    """The date in a name such as prices_2024-06-10.csv, as 20240610. Empty if it has none."""
    return "".join(found.groups()) if (found := _DATED.search(path.name)) else ""


def _in_order(path: Path) -> tuple[str, list[str | int]]:
    """Sort undated files first, and numbers by value, so that part 10 follows part 9."""
    parts = re.split(r"([0-9]+)", _DATED.sub("", stem(path), count=1))
    return drop_date(path), [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _hidden(path: Path) -> bool:
    # Excel keeps a lock file, ~$prices.xlsx, beside each open workbook.
    return path.name.lower().startswith((".", "~$", "readme."))


def _is_table(path: Path) -> bool:
    return bool(_SUFFIX.search(path.name)) and not _hidden(path) and not path.is_dir()


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read ({error.strerror}).") from None


def _claimed(folder: Path, dataset: Dataset, options: FileOptions) -> list[Path]:
    """Files and subfolders that go by the data set's name."""
    entries = _entries(folder)
    if options.file is None:
        named = [path for path in entries if undated(path).casefold() == dataset.name]
        return [path for path in named if path.is_dir() or _is_table(path)]
    if (exact := folder / options.file).exists():
        return [exact]
    pattern = re.sub(
        r"\[[^]]*]|([a-zA-Z])",
        lambda match: f"[{match[1].lower()}{match[1].upper()}]" if match[1] else match[0],
        options.file,
    )
    root = Path(Path(options.file).anchor) if Path(options.file).is_absolute() else folder
    try:
        found = sorted(root.glob(pattern.lstrip("/")))
    except ValueError as error:
        raise Place(str(folder), dataset.name).error(str(error), setting="file") from None
    return [path for path in found if path.is_file() and not _hidden(path)]


def _files(claimed: list[Path]) -> list[Path]:
    nested = (filter(_is_table, _entries(path)) if path.is_dir() else [path] for path in claimed)
    return [path for paths in nested for path in paths]


def find(
    folder: Path, dataset: Dataset, options: FileOptions, without: Collection[Path] = ()
) -> list[Path]:
    """The data set's files in the order of loading, in which a later one wins."""
    claimed = _claimed(Path(folder), dataset, options)
    claimed = [path for path in claimed if path not in without and _files([path])]
    files = _files(claimed)
    # A file with nothing in it rivals no other. Looking takes time, so it is done only if needed.
    if _rivals(claimed, options) and (
        rivals := _rivals(claimed, options, {path for path in files if is_blank(path)})
    ):
        names = " and ".join(path.name for path in rivals)
        cause = f"{names} could each hold the same {dataset.name}; keep one, or name it"
        raise Place(str(folder), dataset.name).error(cause, setting="file")
    return sorted(files, key=_in_order)


def find_all(
    folder: Path, dataset: Dataset, tables: list[FileOptions], without: Collection[Path] = ()
) -> dict[Path, FileOptions]:
    """The files of all the tables in the order of loading, each with the first that takes it."""
    found: dict[Path, FileOptions] = {}
    for table in tables:
        for path in find(folder, dataset, table, {*without, *found}):
            found.setdefault(path, next((t for t in tables if t.takes(path)), table))
    return {path: found[path] for path in sorted(found, key=_in_order)}


def _rivals(claimed: list[Path], options: FileOptions, blank: Collection[Path] = ()) -> list[Path]:
    standing = [path for path in claimed if not drop_date(path) and path not in blank]
    if options.file is None and len(standing) > 1:
        return standing
    seen: dict[tuple[Path, str], Path] = {}
    for path in _files(claimed):
        if path not in blank and (twin := seen.setdefault((path.parent, stem(path)), path)) != path:
            return [twin, path]
    return []


def unclaimed_files(folder: Path, tables_by_dataset: Mapping[str, list[FileOptions]]) -> list[Path]:
    """Tables in the folder, or one level down, that no data set claims."""
    folder = Path(folder)
    claimed = {
        path
        for name, dataset in DATASETS.items()
        for options in tables_by_dataset.get(name, [FileOptions()])
        for path in _files(_claimed(folder, dataset, options))
    }
    tables = [*filter(_is_table, _entries(folder))]
    tables += [path for path in folder.glob("*/*") if not _hidden(path.parent) and _is_table(path)]
    return sorted(path for path in tables if path not in claimed and path.suffix.lower() != ".txt")
