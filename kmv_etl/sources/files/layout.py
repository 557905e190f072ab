"""Which cells of a table hold which of our columns: long, wide, or one firm alone."""

import re
from dataclasses import dataclass, field, replace

import pyarrow.compute as pc

from kmv_etl.domain.batch import Finding
from kmv_etl.sources.files import agencies, extras, names
from kmv_etl.sources.files.codes import is_fred_yield, is_tenor
from kmv_etl.sources.files.dates import looks_like_date
from kmv_etl.sources.files.grid import Grid, quoted
from kmv_etl.sources.files.header import Header, Request, find_header
from kmv_etl.sources.files.numbers import is_missing, unwrap
from kmv_etl.sources.files.units import Unit, ends_in_a_letter, split_unit

#: The key that a wide table spreads over its columns, where it is not the firm.
_ACROSS = {"rates": "tenor", "indicators": "series_id", "fx": "quote"}


@dataclass(frozen=True)
class Field:
    """The column of the table that holds one of ours."""

    index: int
    label: str
    unit: Unit | None = None
    power: int | None = 0


@dataclass(frozen=True)
class Layout:
    grid: Grid
    header: Header
    fields: dict[str, Field]
    constants: dict[str, str]
    #: In a wide table: the key that the labels give, and the fields under each label.
    across: str | None = None
    groups: list[tuple[str, dict[str, Field]]] = field(default_factory=list)
    findings: tuple[Finding, ...] = ()
    #: By column of the table, the values of the rows that are read.
    where: dict[int, frozenset[str]] = field(default_factory=dict)
    #: The column whose highest number marks the row that counts, among those with one key.
    revision: int | None = None

    @property
    def every_field(self) -> list[tuple[str, Field]]:
        every = [self.fields, *(fields for _, fields in self.groups)]
        return [entry for fields in every for entry in fields.items()]

    @property
    def provided(self) -> set[str]:
        return {*dict(self.every_field), *self.constants, *filter(None, [self.across])}

    @property
    def ignored(self) -> list[str]:
        used = {found.index for _, found in self.every_field} | {*self.where, self.revision}
        return [text for index, text in enumerate(self.header.labels) if text and index not in used]


def find_layout(grid: Grid, request: Request, owner: str | None, holds: str | None) -> Layout:
    """`owner` is the firm or series that the table's name gives; `holds` is what wide cells are."""
    header = find_header(grid, request)
    dataset, options = request.dataset, request.options
    constants = {name: str(value) for name, value in options.constants.items()}
    across = _ACROSS.get(dataset.name, "firm_id" if dataset.per_firm else None)
    if across == "firm_id" and header.owners:
        return _two_levels(Layout(grid, header, {}, constants), header.owners, request)
    fields = _fields(grid, header, _not_misleading(header, request), request)
    layout = Layout(grid, header, fields, constants)
    taken = {*layout.provided, *options.columns}
    if dataset.dated_by and dataset.dated_by not in taken and _dated_index(header):
        fields[dataset.dated_by] = Field(0, header.labels[0])
    if "ticker" in fields and "firm_id" not in taken:
        fields["firm_id"] = fields["ticker"]
    _drop_unneeded(fields, header)
    _drop_undrawn(fields, request)
    if dataset.name == "ratings" and "source" not in taken and (wide := _by_source(layout)):
        return wide
    # The file of one firm is not wide, whatever other firms are called.
    alone = owner in request.firms.codes and holds in fields and not options.wide
    if across and holds and not alone and (wide := _wide(layout, across, holds, request)):
        return wide
    if across == "firm_id" and across not in {*layout.provided, *options.columns}:
        for index, label in enumerate(header.labels):
            codes = [cells[index] for cells in header.sample]
            if codes and not request.match(label) and set(codes) <= request.firms.codes:
                return replace(layout, fields={across: Field(index, label), **fields})
    if owner and across in ("firm_id", "series_id") and across not in layout.provided:
        constants[across] = owner
    return layout


def _drop_unneeded(fields: dict[str, Field], header: Header) -> None:
    for extra, total in extras.FOR_TOTALS.items():
        given = fields.get(total)
        if given and not any(is_missing(cells[given.index]) for cells in header.sample):
            fields.pop(extra, None)


def _drop_undrawn(fields: dict[str, Field], request: Request) -> None:
    """An exposure at default has its share of what is undrawn in it already."""
    amount = fields.get("exposure")
    if amount and names.plain(split_unit(amount.label)[0]) in ("ead", "exposureatdefault"):
        for name in {"undrawn", "commitment"} - request.options.columns.keys():
            fields.pop(name, None)


def _by_source(layout: Layout) -> Layout | None:
    """Ratings with a column for each agency, and perhaps one for its outlook or its date."""
    used, place = {found.index for found in layout.fields.values()}, layout.grid.place
    free = {index: text for index, text in enumerate(layout.header.labels) if index not in used}
    headings = {index: found for index, text in free.items() if (found := agencies.heading(text))}
    sources: dict[str, dict[str, Field]] = {}
    for index, found in sorted(headings.items(), key=lambda entry: entry[1].rank):
        own = Field(index, free[index], _stated(found.unit, layout.header.units.get(index)))
        best = sources.setdefault(found.source, {}).setdefault(found.column, own)
        if best != own and headings[best.index].rank == found.rank:
            cause = f"{quoted(best.label)} and {quoted(own.label)} could each be the {found.column}"
            raise place.error(f"{cause} of {found.source}; rename or remove one", layout.header.row)
    groups = [(source, own) for source, own in sources.items() if own.keys() & {"rating", "pd"}]
    dated = "date" in layout.provided or all("date" in own for _, own in groups)
    if not groups or not dated:
        return None
    # A rating or an outlook that names no source is nobody's.
    shared = {name: found for name, found in layout.fields.items() if name in ("firm_id", "date")}
    unread = [found.label for name, found in layout.fields.items() if name in ("rating", "pd")]
    unread += [t for i, t in free.items() if i not in headings and agencies.may_be_a_rating(t)]
    detail = f"not read, as they name no known source: {', '.join(map(quoted, unread[:20]))}"
    findings = (place.finding("ignored_columns", "flagged", detail),) if unread else ()
    return replace(layout, fields=shared, across="source", groups=groups, findings=findings)


def _not_misleading(header: Header, request: Request) -> list[int]:
    return [
        index
        for index, label in enumerate(header.labels)
        if label in request.options.columns.values()
        or not names.misleads(label, header.labels, [cells[index] for cells in header.sample])
    ]


def _dated_index(header: Header) -> bool:
    """Whether the first column holds dates, under no real heading."""
    unnamed = names.plain(header.labels[0]) in ("", "index", "indexlevel0", "unnamed0")
    return unnamed and bool(header.sample) and all(looks_like_date(c[0]) for c in header.sample)


def _fields(
    grid: Grid, header: Header, indexes: range | list[int], request: Request
) -> dict[str, Field]:
    rivals: dict[str, list[tuple[tuple[int, bool], float, Field]]] = {}
    for index in indexes:
        label = header.labels[index]
        for match in request.match(label):
            unit = _stated(match.unit, header.units.get(index))
            entry = ((0, False), match.rank, Field(index, label, unit, match.power))
            rivals.setdefault(match.column, []).append(entry)
    codes = rivals.get("firm_id", [])
    if len(codes) > 1 and all(rank > 0 for _, rank, _ in codes):
        # The code that the portfolio uses wins, and of two such the one that never changes.
        known = _known_rows(grid, header, [found.index for *_, found in codes], request)
        rivals["firm_id"] = [
            ((-count, not count or names.plain(f.label) not in names.PERMANENT_CODES), rank, f)
            for count, (_, rank, f) in zip(known, codes, strict=True)
        ]
    fields = {}
    for column, found in rivals.items():
        best, *others = sorted(found, key=lambda entry: entry[:2])
        if column in request.options.constants:
            cause = f"{column} is both the column {quoted(best[2].label)} and a constant"
            if best[1] <= 0:
                raise grid.place.error(cause, header.row, f'columns.{column} = ""')
            continue
        if others and others[0][:2] == best[:2]:
            if column in extras.FOR_TOTALS:
                continue
            first, second = best[2], others[0][2]
            cause = (
                f"columns {first.index + 1} and {second.index + 1}, {quoted(first.label)} and"
                f" {quoted(second.label)}, could each be {column}"
            )
            if first.label == second.label:
                raise grid.place.error(f"{cause}; rename or remove one", header.row)
            raise grid.place.error(cause, header.row, f"columns.{column}")
        fields[column] = best[2]
    return fields


def _known_rows(grid: Grid, header: Header, indexes: list[int], request: Request) -> list[int]:
    """How many rows name a known firm in each column. The first rows may all be of other firms."""
    firms = request.firms
    counts = [sum(bool(firms.candidates(cells[i])) for cells in header.sample) for i in indexes]
    if not firms.codes or max(counts) == len(header.sample):
        return counts
    for chunk in grid.chunks(header.end, len(header.labels)):
        tallies = (pc.value_counts(chunk.columns[i].text).to_pylist() for i in indexes)
        counts = [
            sum(code["counts"] for code in tally if firms.candidates(unwrap(code["values"])))
            for tally in tallies
        ]
        if any(counts):
            break
    return counts


def _stated(*units: Unit | None) -> Unit | None:
    """The first unit that implies a scale, else the first, with any currency that another has."""
    stated = [unit for unit in units if unit]
    if not stated:
        return None
    main = next((unit for unit in stated if unit.power), stated[0])
    money = next((unit.currency for unit in stated if unit.currency), None)
    return replace(main, text=f"{money} {main.text}") if money and not main.currency else main


def _two_levels(layout: Layout, owners: list[str], request: Request) -> Layout:
    columns: dict[str, list[int]] = {}
    for index, owner in enumerate(owners[: len(layout.header.labels)]):
        columns.setdefault(owner, []).append(index)
    found = {
        owner: _fields(layout.grid, layout.header, indexes, request)
        for owner, indexes in columns.items()
    }
    dated_by = request.dataset.dated_by or ""
    dates = [fields[dated_by] for fields in found.values() if dated_by in fields]
    if not dates and _dated_index(layout.header):
        dates = [Field(0, layout.header.labels[0])]
    shared = {dated_by: dates[0]} if len(dates) == 1 else {}
    groups = [
        (request.firms.find(owner) or owner, {n: f for n, f in fields.items() if n not in shared})
        for owner, fields in found.items()
        if owner and fields.keys() - {dated_by}
    ]
    for owner, fields in groups:
        if fields.keys() != groups[0][1].keys():
            cause = f"{quoted(owner)} has other columns under it than {quoted(groups[0][0])}"
            raise layout.grid.place.error(cause, layout.header.row)
    return replace(layout, fields=shared, across="firm_id", groups=groups)


def _wide(layout: Layout, across: str, holds: str, request: Request) -> Layout | None:
    header, dataset, forced = layout.header, request.dataset, bool(request.options.wide)
    dated_by = dataset.dated_by or ""
    # A ticker may spell a column's name: LT, VOL, ID.
    fields = {
        name: found
        for name, found in layout.fields.items()
        if name == dated_by
        or found.label not in request.firms.codes
        or (name == "firm_id" and any(c[found.index] in request.firms.codes for c in header.sample))
    }
    if holds in fields and not forced:
        return None
    used = {found.index for found in fields.values()}
    free = {index: text for index, text in enumerate(header.labels) if text and index not in used}
    keys: dict[int, str | None]
    if across in fields and dated_by not in fields:
        across, keys = dated_by, {i: text for i, text in free.items() if looks_like_date(text)}
    elif across in fields or across in layout.constants or dated_by not in fields:
        return None
    else:
        keys = {i: _key(text, i, across, header, request) for i, text in free.items()}
    groups, constants = [], dict(layout.constants)
    for index, key in keys.items():
        if key is not None:
            unit = _stated(split_unit(free[index])[1], header.units.get(index))
            fred = across == "tenor" and is_fred_yield(key)
            unit = unit if key != free[index] or index in header.units else None
            groups.append((key, {holds: Field(index, free[index], unit, -2 if fred else 0)}))
    # `Low` beside `High` is a price, even if a firm is called LOW.
    labels = (fields_under[holds].label for _, fields_under in groups)
    if not groups or (not forced and all(_is_a_name(label, request) for label in labels)):
        return None
    if holds == "market_cap" and request.options.columns.get("close") == holds:
        groups = [(key, under | {"close": under[holds]}) for key, under in groups]
    if across == "tenor" and all(is_fred_yield(key) for key, _ in groups):
        constants.setdefault("currency", "USD")
    findings: tuple[Finding, ...] = ()
    if strangers := [free[index] for index, key in keys.items() if key is None]:
        listed = ", ".join(map(quoted, strangers[:20])) + (", ..." if strangers[20:] else "")
        detail = f"not read, as they name no known {across}: {listed}"
        findings = (layout.grid.place.finding("ignored_columns", "flagged", detail),)
    # Any other figure would be repeated for every label.
    fields = {n: f for n, f in fields.items() if dataset.column(n).kind in ("text", "date")}
    return Layout(layout.grid, header, fields, constants, across, groups, findings)


def _is_a_name(label: str, request: Request) -> bool:
    dataset = request.dataset
    return dataset.per_firm and bool(request.match(label) or names.is_other_figure(label, dataset))


def _key(label: str, index: int, across: str, header: Header, request: Request) -> str | None:
    """The firm, tenor, series or currency that a label names."""
    bare = split_unit(label)[0]
    if across == "tenor":
        return next(filter(is_tenor, (label, bare)), None)
    if across == "firm_id" and request.firms.codes:
        return request.firms.find(label) or (
            None if ends_in_a_letter(label) else request.firms.find(bare)
        )
    if across == "quote":
        return label if re.fullmatch("[A-Z]{3}", label) else None
    if request.options.wide:
        return label
    cells = [cells[index] for cells in header.sample if not is_missing(cells[index])]
    figures = sum(bool(re.fullmatch(r"[-+(]?[\d., ]+[%)]?", cell)) for cell in cells)
    return label if across == "series_id" and figures >= len(cells) / 2 else None
