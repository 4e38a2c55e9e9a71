"""The rows that hold each variable's lowest and highest values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from indb import expressions as sql
from indb.arrays import Floats, Ints, run_starts
from indb.columns import Column
from indb.expressions import Expr, Query
from indb.planner.order.constants import with_constants
from indb.planner.order.rows import VALUE, VARIABLE, aliased, carried, columns, placed, stacked
from indb.planner.scan import POSITION, Scan, floats
from indb.summaries.groups import Groups, encode_levels
from indb.summaries.rows import Rows

_PURPOSE = "extreme observations"
_FEW_ROWS = 10_000


@dataclass(frozen=True)
class Extremes:
    """One entry per row. `side` is 0 for low and 1 for high."""

    group: Ints
    side: Ints
    value: Floats
    position: Floats | None
    ids: dict[str, pa.Array]

    @property
    def rank(self) -> Ints:
        """Each row's place in its run of one group and side."""
        starts = run_starts(self.group, self.side)
        return np.arange(len(self.side)) + 1 - np.repeat(starts, np.diff(starts, append=len(self.side)))

    def take(self, rows: Ints) -> "Extremes":
        position = None if self.position is None else self.position[rows]
        ids = {name: column.take(rows) for name, column in self.ids.items()}
        return Extremes(self.group[rows], self.side[rows], self.value[rows], position, ids)

    def best(self, most: int) -> "Extremes":
        """The most extreme rows of each group and side, in order."""
        ties = (
            [encode_levels(column)[1] for column in self.ids.values()]
            if self.position is None
            else [self.position]
        )
        inward = np.where(self.side, -self.value, self.value)
        ordered = self.take(np.lexsort([*(-tie for tie in reversed(ties)), inward, self.side, self.group]))
        return ordered.take(np.flatnonzero(ordered.rank <= most))


@dataclass(frozen=True, eq=False)
class ExtremeRows:
    """The `most` rows at each end. Of equal values the later row is more extreme, or else the greater id."""

    scan: Scan
    most: int
    ids: Sequence[Column]

    @cached_property
    def numbered(self) -> Scan | None:
        return self.scan.numbered() if self.scan.engine.windows else None

    @property
    def needs_only_positions(self) -> bool:
        return self.most > 0 and not self.ids and self.numbered is not None

    @property
    def needs_query(self) -> bool:
        """Without it, the extreme rows are no more than order statistics."""
        return bool(self.ids) or self.scan.f is not None or self.numbered is not None

    @property
    def _order_keys(self) -> dict[str, Expr]:
        """What breaks ties where the engine cannot number the rows."""
        return {f"_order{at}": self.scan.key(column).level for at, column in enumerate(self.scan.row_order)}

    @property
    def _labels(self) -> dict[str, Expr]:
        position = {"_obs": sql.column(POSITION)} if self.numbered else self._order_keys
        return position | {f"_id{index}": sql.column(column.name) for index, column in enumerate(self.ids)}

    def fetch(self, groups: Groups, values: Sequence[Expr], bounds: Floats, few: bool) -> list[Extremes]:
        """`bounds` is (groups, variables, 2). No row that lies strictly between its two is wanted.

        `few` says that at most twice the wanted rows lie past each bound. If that is also few in all,
        they are fetched; otherwise the database picks among them.
        """
        scan, plain = self.scan, self.numbered or self.scan
        bounded, limits = with_constants(plain, groups, bounds.reshape(len(groups), 2 * len(values)))
        lows = [sql.compare(value, "<=", low) for value, low in zip(values, limits[::2], strict=True)]
        highs = [sql.compare(value, ">=", high) for value, high in zip(values, limits[1::2], strict=True)]
        near = bounded.where(sql.any_of(*lows, *highs))
        few &= 4 * self.most * len(groups) * len(values) <= min(_FEW_ROWS, scan.runner.max_rows)
        ranks = scan.engine.windows and not few
        if ranks:
            query = self._ranked(self._candidates(near, values, lows, highs))
        else:
            query = near.rows(aliased(values) | self._labels)
            if not few:
                scan.runner.need_rows(_PURPOSE)
        fetched = scan.runner.fetch(query, _PURPOSE, 1 + (bounded is not plain))
        group = placed(scan, groups, fetched)
        position = floats(fetched["_obs"]) if self.numbered else None
        if position is None and self._order_keys:
            _, place = Groups.encode({alias: fetched[alias] for alias in self._order_keys}, len(fetched))
            position = place.astype(float)
        ids = {one.name: fetched[f"_id{index}"].combine_chunks() for index, one in enumerate(self.ids)}
        if ranks:
            (variable, side), outward = (
                np.divmod(floats(fetched[VARIABLE]).astype(int), 2),
                floats(fetched[VALUE]),
            )
            candidates = Extremes(group, side, np.where(side, outward, -outward), position, ids)
            found = [candidates.take(np.flatnonzero(variable == at)) for at in range(len(values))]
        else:
            found = [
                _beyond(Extremes(group, 0 * group, floats(fetched[alias]), position, ids), bounds[:, at])
                for at, alias in enumerate(aliased(values))
            ]
        found = [one.best(self.most) for one in found]
        return found if self.numbered else [replace(one, position=None) for one in found]

    def among(self, rows: Rows, variable: str, bounds: Floats) -> Extremes:
        """The same from streamed rows, whose last variable is their position."""
        value = rows.values[rows.names.index(variable)]
        return _beyond(Extremes(rows.group, rows.group, value, rows.values[-1], {}), bounds).best(self.most)

    def _candidates(
        self, near: Scan, values: Sequence[Expr], lows: Sequence[Expr], highs: Sequence[Expr]
    ) -> Query:
        """Each end of each variable is stacked as a variable of its own, the low one negated."""
        ends = []
        for value, is_low, is_high in zip(values, lows, highs, strict=True):
            ends += [sql.case((is_low, sql.subtract(sql.number(0), value))), sql.case((is_high, value))]
        own, labels = aliased(ends), self._labels | self._id_levels
        stack = stacked(near, near.rows(own | labels), list(labels), columns(*own), {})
        entries = carried(*near.group_aliases, VARIABLE, VALUE, *labels)
        return sql.select(entries, stack, where=[sql.is_present(sql.column(VALUE))])

    @property
    def _id_levels(self) -> dict[str, Expr]:
        """What breaks ties among rows that have no order."""
        ids = [] if self.numbered else self.ids
        level = self.scan.engine.level
        return {f"_tie{index}": level(sql.column(column.name), column) for index, column in enumerate(ids)}

    def _ranked(self, candidates: Query) -> Query:
        slot = [*self.scan.group_aliases, VARIABLE]
        order = columns(VALUE, *(["_obs"] if self.numbered else self._id_levels))
        place = sql.row_number(columns(*slot), [sql.ordered(key, descending=True) for key in order])
        entries = carried(*slot, VALUE, *self._labels)
        ranked = sql.select(entries | {"_place": place}, candidates)
        return sql.select(
            entries, ranked, where=[sql.compare(sql.column("_place"), "<=", sql.integer(self.most))]
        )


def _beyond(rows: Extremes, bounds: Floats) -> Extremes:
    """The rows at or past either of their group's two bounds, each with its side."""
    low, high = bounds.T
    ends = [np.flatnonzero(rows.value <= low[rows.group]), np.flatnonzero(rows.value >= high[rows.group])]
    return replace(rows.take(np.concatenate(ends)), side=np.repeat([0, 1], [len(end) for end in ends]))
