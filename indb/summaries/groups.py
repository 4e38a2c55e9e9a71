"""Levels and BY groups, compared and ordered here so that every engine gives the same ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indb.arrays import Ints
from indb.columns import kind_of
from indb.summaries.times import interval_text, merged_intervals, time_text

_DENSE_CODES = 1 << 22


def _normalized(values: pa.Array) -> pa.Array:
    kind = kind_of(values.type)
    if kind == "text":
        trimmed = pc.utf8_rtrim(values.cast(pa.string()), " ")
        return pc.if_else(pc.equal(trimmed, ""), None, trimmed)
    if kind == "float":
        # Adding zero turns -0 into 0.
        return pc.if_else(pc.is_nan(values), None, pc.add(values, pa.scalar(0, values.type)))
    return values


def encode_levels(values: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """The levels that occur, in order with missing first, and each value's index among them."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_null(values.type):
        values = values.cast(pa.float64())
    if narrow := _narrow_integers(values):
        return narrow
    stored = pc.dictionary_encode(values, null_encoding="encode")
    if pa.types.is_interval(values.type):
        levels, index = merged_intervals(stored.dictionary)
        return levels, index[stored.indices.to_numpy()]
    merged = pc.dictionary_encode(_normalized(stored.dictionary), null_encoding="encode")
    order = pc.array_sort_indices(merged.dictionary, null_placement="at_start")
    rank = np.empty(len(order), dtype=np.int64)
    rank[order.to_numpy()] = np.arange(len(order))
    return merged.dictionary.take(order), rank[merged.indices.to_numpy()][stored.indices.to_numpy()]


def _narrow_integers(values: pa.Array) -> tuple[pa.Array, Ints] | None:
    """`encode_levels` by counting instead of hashing, for whole numbers within a short range."""
    if not pa.types.is_signed_integer(values.type) or values.null_count or not len(values):
        return None
    numbers = values.to_numpy()
    low = int(numbers.min())
    if int(numbers.max()) - low > 2 * len(numbers):
        return None
    above = np.subtract(numbers, low, dtype=np.int64)
    occurs = np.bincount(above) > 0
    levels = pa.array((np.flatnonzero(occurs) + low).astype(numbers.dtype))
    return levels, above if occurs.all() else (np.cumsum(occurs) - 1)[above]


def stacked_levels(tables: Sequence[pa.Table]) -> pa.Table:
    """The tables' rows. A column of only missing levels takes the others' type: it may have had none."""
    typed = [{name for name in table.column_names if table[name].null_count < len(table)} for table in tables]
    anywhere = set[str]().union(*typed)
    parts = [
        table.drop_columns(list(anywhere - own)) if anywhere - own else table
        for table, own in zip(tables, typed, strict=True)
    ]
    return pa.concat_tables(parts, promote_options="permissive").select(tables[0].column_names)


def combine_codes(codes: Sequence[Ints], sizes: Sequence[int]) -> tuple[Ints, Ints]:
    """For the combinations of codes that occur, in order: a row that has each, and each row's index."""
    combined, span = codes[0], sizes[0]
    for code, size in zip(codes[1:], sizes[1:], strict=True):
        if span * size >= 1 << 62:
            rows, combined = combine_codes([combined], [span])
            span = len(rows)
        combined, span = combined * size + code, span * size
    if span > max(_DENSE_CODES, len(combined)) or span > 64 * len(combined):
        _, rows, index = np.unique(combined, return_index=True, return_inverse=True)
        return rows, index
    example = np.full(span, -1)
    example[combined] = np.arange(len(combined))
    occurs = example >= 0
    return example[occurs], (np.cumsum(occurs) - 1)[combined]


@dataclass(frozen=True, eq=False)
class Groups:
    """BY groups in order, one row of `keys` each. Without keys, all rows are one group."""

    keys: pa.Table

    @staticmethod
    def whole() -> "Groups":
        return _WHOLE

    @staticmethod
    def encode(keys: Mapping[str, pa.Array | pa.ChunkedArray], rows: int) -> tuple["Groups", Ints]:
        """The groups among some rows' keys, and the group of each row."""
        if not keys:
            return _WHOLE, np.zeros(rows, dtype=np.int64)
        levels, codes = zip(*map(encode_levels, keys.values()), strict=True)
        if len(keys) == 1:
            return Groups(pa.table(list(levels), names=list(keys))), codes[0]
        examples, index = combine_codes(codes, [len(level) for level in levels])
        columns = [level.take(code[examples]) for level, code in zip(levels, codes, strict=True)]
        return Groups(pa.table(columns, names=list(keys))), index

    @staticmethod
    def union(parts: Sequence["Groups"]) -> tuple["Groups", list[Ints]]:
        """The groups of all the parts, and where each part's groups stand among them."""
        first = parts[0]
        if all(part is first or part.keys.equals(first.keys) for part in parts):
            return first, [np.arange(len(part)) for part in parts]
        keys = stacked_levels([part.keys for part in parts])
        groups, index = Groups.encode(dict(zip(keys.column_names, keys.columns, strict=True)), len(keys))
        return groups, np.split(index, np.cumsum([len(part) for part in parts])[:-1])

    @property
    def names(self) -> list[str]:
        return list(self.keys.column_names)

    def __len__(self) -> int:
        return int(self.keys.num_rows) if self.keys.num_columns else 1

    def take(self, index: Ints) -> "Groups":
        """Some of the groups; `index` must ascend."""
        return Groups(self.keys.take(index)) if self.names else self

    def locate(self, other: "Groups") -> Ints:
        """Where each of the other's groups stands among these, or -1."""
        both, (mine, theirs) = Groups.union([self, other])
        place = np.full(len(both), -1)
        place[mine] = np.arange(len(self))
        return place[theirs]


_WHOLE = Groups(pa.table({}))


def level_text(levels: pa.Array) -> pa.Array:
    """Levels as text: whole numbers without `.0`, ISO dates, `true` and `false`."""
    kind = kind_of(levels.type)
    if kind == "other":
        spell = interval_text if pa.types.is_interval(levels.type) else str
        return pa.array([None if v is None else spell(v) for v in levels.to_pylist()], pa.string())
    text = time_text(levels) if kind in ("date", "timestamp", "time") else levels.cast(pa.string())
    if kind == "float":
        whole = pc.and_(pc.equal(pc.floor(levels), levels), pc.less(pc.abs(levels), 2.0**63))
        digits = pc.if_else(whole, levels, None).cast(pa.int64(), safe=False).cast(pa.string())
        return pc.coalesce(digits, text)
    if kind in ("decimal", "timestamp", "time"):
        text = pc.replace_substring_regex(text, r"(?:\.0+|(\.\d*?[1-9])0+)($|[Z+-])", r"\1\2")
    return pc.replace_substring(text, " ", "T") if kind == "timestamp" else text


def python_values(column: pa.ChunkedArray) -> list[Any]:
    """A column's values; as text if Python has no such dates, as for an infinite one."""
    try:
        return list(column.to_pylist())
    except OverflowError:
        return list(level_text(column.combine_chunks()).to_pylist())


def python_rows(table: pa.Table) -> list[dict[str, Any]]:
    """A table's rows, of `python_values`."""
    names = table.column_names
    return [
        dict(zip(names, row, strict=True)) for row in zip(*map(python_values, table.columns), strict=True)
    ]
