"""One call of a procedure: it opens the data, and gathers the tables and notes of the result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from indb import limits
from indb.arrays import Bools
from indb.columns import Column
from indb.errors import Error
from indb.output import Note, Output
from indb.planner.formats import Formats, formatted
from indb.planner.runner import Runner
from indb.planner.scan import Key, Scan
from indb.procedures.options import Common, given, listed
from indb.procedures.saved import labelled, setting, stand_in
from indb.procedures.tables import Layout, Part, Ranking, assemble, infinite_figures, part_of
from indb.result import Result
from indb.sources.source import open_source
from indb.summaries.cells import Cells
from indb.summaries.cross_products import CrossProducts
from indb.summaries.groups import Groups, level_text
from indb.summaries.moments import Moments
from indb.summaries.summary import Contents, Summary, contents_of

_MOST_NAMED = 5


def enumerated(names: Sequence[str], total: int | None = None) -> str:
    """The first few names, and how many more there are."""
    more = (len(names) if total is None else total) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


class Analysis:
    """`scan` has the call's `where`, `by`, `row_order` and `formats` applied."""

    def __init__(self, procedure: str, scan: Scan, formats: Formats | None = None) -> None:
        self.procedure, self.scan, self._formats = procedure, scan, formats
        self.ranking: Ranking | None = None
        self._summary: Summary | None = None
        self._notes = [Note(text) for text in scan.source.notes]
        self._tables: dict[str, tuple[Layout, list[Part]]] = {}
        self._plot_data: dict[str, tuple[Layout, list[Part]]] = {}

    @property
    def _formatted(self) -> Mapping[str, Key]:
        return self.scan.keys or {}

    def variables(self, names: Any, option: str, used: Iterable[str] = ()) -> list[Column]:
        """The numeric columns named, or by default all those that are not `used` by another option."""
        if listed(names):
            return self.scan.numerics(listed(names), option)
        free = self.unused(used, option)
        if skipped := [column.name for column in free if not column.is_numeric]:
            self.note(f"Left out because they are not numeric: {enumerated(skipped)}.")
        if len(skipped) == len(free):
            raise Error(
                f"There is no numeric column to analyse. The others are: {enumerated(skipped) or 'none'}."
            )
        return self.scan.numerics((column.name for column in free if column.is_numeric), option)

    def unused(self, used: Iterable[str], option: str = "var") -> list[Column]:
        """The columns that are neither among the `used` nor named by `by` or `row_order`."""
        others = {self.scan.column(name, option).name for name in used}
        others |= {key.name for key in self.scan.by} | {column.name for column in self.scan.row_order}
        return [column for column in self.scan.source.columns if column.name not in others]

    def add(
        self,
        layout: Layout,
        groups: Groups,
        /,
        *,
        group: Any = None,
        keep: Any = None,
        user: Mapping[str, pa.Array | pa.ChunkedArray] | None = None,
        plot_data: bool = False,
        **columns: Any,
    ) -> None:
        """Add rows to a table. NaN becomes null, as does a column left out.

        The columns broadcast to one shape, whose first axis runs over `groups` unless `group` gives each
        row's. `keep` masks the rows, and `user` fills the layout's USER place. With `plot_data` the table
        is for plots alone, and is not one of the result's.
        """
        tables = self._plot_data if plot_data else self._tables
        _, parts = tables.setdefault(layout.name, (layout, []))
        parts.append(part_of(layout, groups, group, keep, user or {}, columns))

    def note(
        self, text: str, table: str | None = None, warning: bool = False, groups: Sequence[str] = ()
    ) -> None:
        if text not in self._notes:
            self._notes.append(Note(text, table, warning, groups))

    def note_where(
        self, holds: Bools, groups: Groups, text: str, table: str | None = None, warning: bool = False
    ) -> None:
        """One note for all the groups in which something holds; the first axis of `holds` runs over them."""
        affected = np.flatnonzero(np.any(holds, axis=tuple(range(1, np.ndim(holds)))))
        if not len(affected):
            return
        names = []
        if groups.names:
            keys = groups.keys.take(affected[:_MOST_NAMED])
            shown = [self._level_names(name, keys[name].combine_chunks()) for name in groups.names]
            names = [" ".join(levels) for levels in zip(*shown, strict=True)]
            text = f"{text.removesuffix('.')} (in {enumerated(names, len(affected))})."
        self.note(text, table, warning, names)

    def _level_names(self, name: str, levels: pa.Array) -> list[str]:
        labels = self._formatted[name].label(levels) if name in self._formatted else levels
        return [f"{name}={'.' if text is None else text}" for text in level_text(labels).to_pylist()]

    def keep(
        self,
        parts: Sequence[CrossProducts | Moments | Cells],
        defaults: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        """Give the result its `sufficient_stats`. `Contents` says what `settings` and `defaults` are."""
        settings |= {"by": [key.name for key in self.scan.by], "formats": self._formats}
        held = [labelled(part, self._formatted) for part in parts]  # type: ignore[type-var]
        contents = Contents.of(
            self.procedure,
            {name: setting(name, value) for name, value in settings.items()},
            defaults or {},
            held,
        )
        self._summary = Summary(self.scan.runner.saved or contents)

    def result(self) -> Result:
        tables, plot_data = (
            {
                name: assemble(layout, parts, self._formatted, self.ranking)
                for name, (layout, parts) in gathered.items()
            }
            for gathered in (self._tables, self._plot_data)
        )
        if not any("infinit" in note.lower() for note in self._notes):
            for name, table in tables.items():
                if columns := infinite_figures(table):
                    place = f"{enumerated(columns)} of `{name}`"
                    self.note(f"A figure is infinite, or too large for a double, in {place}.", name)
        if caseless := [name for name, joined in self.scan.runner.caseless.items() if joined]:
            self.note(
                f"The database ignores case in {enumerated(caseless)}, so levels such as 'a' and 'A' may be "
                "counted as one. To keep them apart, give the column a binary collation in a SELECT.",
                warning=True,
            )
        source, by = self.scan.source, tuple(key.name for key in self.scan.by)
        notes, plan = tuple(self._notes), self.scan.runner.plan
        output = Output(self.procedure, tables, notes, plan, source.name, by, source.labels, plot_data)
        return Result(output, self._summary)


@contextmanager
def analysis(
    procedure: str, data: object, common: Common, formats: Formats | None = None
) -> Iterator[Analysis]:
    """Open the data for one call. Its scans read one snapshot, and what it opens is closed at the end."""
    with ExitStack() as cleanup:
        saved = contents_of(data) if isinstance(data, Summary) else None
        source = open_source(
            data if saved is None else stand_in(saved), common.get("con"), common.get("read"), cleanup
        )
        if saved is not None:
            notes = ["This Summary has only the rows on which none of its variables is missing."]
            source = replace(
                source, name="Summary", notes=tuple(notes if saved.settings.get("nomiss") else ())
            )
        runner = Runner(
            source.engine,
            common.get("strategy", "auto"),
            common.get("max_rows") or limits.MAX_ROWS,
            common.get("max_scans"),
            common.get("timeout"),
            saved=saved,
        )
        scan = formatted(Scan(runner, source), formats)
        if (where := common.get("where")) is not None:
            scan = scan.where_text(where)
        row_order = tuple(scan.column(name, "row_order") for name in given(common.get("row_order")))
        by = dict.fromkeys(scan.column(name, "by") for name in given(common.get("by")))
        yield Analysis(procedure, replace(scan.grouped(*map(scan.key, by)), row_order=row_order), formats)
