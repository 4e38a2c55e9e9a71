"""Sorting streamed values in bounded memory: sorted runs, on disk once they grow, merged band by band."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from io import BufferedRandom
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indb import limits
from indb.arrays import Bools, Floats, Ints, sorting_order
from indb.errors import Error
from indb.overlap import overlapped
from indb.summaries.groups import Groups
from indb.summaries.values import Values

_STRIDE = 1_024
"""Every so many entries of a run, one is kept as a landmark from which to choose the bands."""


class Shelf:
    """Holds arrays in memory up to a budget, and the rest in a temporary file that has no name."""

    def __init__(self, doubles: int) -> None:
        # A sort that must use the file anyway leaves the memory to the database.
        self._room = limits.SORT_BYTES if 8 * doubles <= limits.SORT_BYTES else 0
        self._lock = threading.Lock()

    @cached_property
    def _file(self) -> BufferedRandom:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def put(self, array: NDArray[Any]) -> "_Shelved":
        with self._lock:
            return self._put(array)

    def _put(self, array: NDArray[Any]) -> "_Shelved":
        if array.nbytes <= self._room:
            self._room -= array.nbytes
            return array
        try:
            start = self._file.seek(0, 2)
            self._file.write(array.data)
            self._file.flush()
        except OSError as error:
            raise Error(
                f"Cannot sort in {tempfile.gettempdir()}: {error}. Set TMPDIR, or use pushdown."
            ) from error
        return start, len(array), array.dtype

    def get(self, shelved: "_Shelved") -> NDArray[Any]:
        """A stored array is mapped afresh each time, so that its pages leave memory with it."""
        if isinstance(shelved, np.ndarray):
            return shelved
        start, length, dtype = shelved
        return np.asarray(np.memmap(self._file, dtype, "r", start, (length,)))

    def read(self, shelved: "_Shelved", entries: slice) -> NDArray[Any]:
        """A stretch of an array. For a short one this is quicker than to map it."""
        if isinstance(shelved, np.ndarray):
            return shelved[entries]
        start, length, dtype = shelved
        first, last, _ = entries.indices(length)
        stretch = np.empty(max(last - first, 0), dtype)
        with self._lock:
            self._file.seek(start + first * dtype.itemsize)
            self._file.readinto(stretch.data)
        return stretch


_Shelved = NDArray[Any] | tuple[int, int, np.dtype[Any]]


@dataclass(frozen=True)
class _Run:
    """`value` ascends. `group` (among `groups`) and `count` are there only where they are needed."""

    groups: Groups
    columns: dict[str, _Shelved]
    landmarks: Floats


class SortedRuns:
    """The unweighted values of one variable."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self._runs: list[_Run] = []

    def add(self, groups: Groups, value: Floats, group: Ints | None, count: Ints | None) -> None:
        """Take non-missing values, which may be sorted in place."""
        columns = _by_value({"value": value, "group": group, "count": count})
        landmarks = columns["value"][::_STRIDE]
        if np.any(landmarks[1:] == landmarks[:-1]):
            # A band cannot split equal values, so long ties are merged now.
            merged = Values.tally(n_groups=len(groups), **columns)
            kept_group = None if group is None else merged.group
            columns = _by_value({"value": merged.value, "group": kept_group, "count": merged.count})
        if len(value):
            shelved = {name: self._shelf.put(column) for name, column in columns.items()}
            self._runs.append(_Run(groups, shelved, columns["value"][::_STRIDE].copy()))

    def whole(self, groups: Groups) -> Values:
        return self._merged(groups, self._places(groups), [[slice(None)] for _ in self._runs])

    def shells(self, groups: Groups, centre: float) -> Iterator[Values]:
        """All the values, in bands of distance from `centre`, the farthest first."""
        if not self._runs:
            yield self.whole(groups)
            return
        distances = np.sort(np.abs(np.concatenate([run.landmarks for run in self._runs]) - centre))
        step = max(limits.BAND_VALUES // _STRIDE, 2 * len(self._runs))
        reaches = np.unique(np.append(distances[step::step], 0))[::-1]
        places, cuts = self._places(groups), [self._nearer(run, centre, reaches) for run in self._runs]

        def shell(at: int) -> Values:
            bands = [[slice(*starts[at : at + 2]), slice(stops[at + 1], stops[at])] for starts, stops in cuts]
            return self._merged(groups, places, bands)

        yield from overlapped(shell, range(len(reaches)), threads=1, queued=1)

    def _places(self, groups: Groups) -> list[Ints]:
        return [groups.locate(run.groups) for run in self._runs]

    def _nearer(self, run: _Run, centre: float, reaches: Floats) -> tuple[Ints, Ints]:
        """The starts and stops of the whole run, and then of its stretches strictly within each reach."""
        value = self._shelf.get(run.columns["value"])
        starts = _count_leading(value, lambda x: x - centre <= -reaches, len(reaches))
        stops = _count_leading(value, lambda x: x - centre < reaches, len(reaches))
        return np.r_[0, starts], np.r_[len(value), np.maximum(starts, stops)]

    def _merged(self, groups: Groups, places: list[Ints], stretches: list[list[slice]]) -> Values:
        parts: dict[str, list[NDArray[Any]]] = {"value": [np.empty(0)], "group": [np.empty(0, np.int64)]}
        if any("count" in run.columns for run in self._runs):
            parts["count"] = []
        for run, place, slices in zip(self._runs, places, stretches, strict=True):
            for entries in slices:
                columns = {name: self._shelf.read(shelved, entries) for name, shelved in run.columns.items()}
                parts["value"].append(value := columns["value"])
                if "group" in columns:
                    parts["group"].append(place[columns["group"]])
                if "count" in parts:
                    counted = "count" in columns
                    parts["count"].append(columns["count"] if counted else np.ones(len(value), np.int64))
        return Values.tally(
            n_groups=len(groups), **{name: np.concatenate(part) for name, part in parts.items()}
        )


def _count_leading(value: Floats, holds: Callable[[Floats], Bools], tests: int) -> Ints:
    """For each of some tests, how many values pass it before the first that fails. It reads few of them."""
    count = np.zeros(tests, np.int64)
    for bit in reversed(range(len(value).bit_length())):
        more = count + (1 << bit)
        count = np.where((more <= len(value)) & holds(value.take(more - 1, mode="clip")), more, count)
    return count


def _by_value(columns: dict[str, Any]) -> dict[str, NDArray[Any]]:
    given = {name: column for name, column in columns.items() if column is not None}
    if len(given) == 1:
        given["value"].sort()
        return given
    order = sorting_order(given["value"])
    return {name: column[order] for name, column in given.items()}
