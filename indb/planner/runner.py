"""Runs the queries of one analysis within its limits, and records them as its plan."""

import hashlib
import math
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import pyarrow as pa
from sqlglot import exp

from indb import expressions as sql
from indb import limits, progress
from indb.engines import Engine
from indb.engines.cancelling import cancelling
from indb.engines.duckdb import DuckDB
from indb.errors import Error
from indb.expressions import Expr, Query
from indb.output import Plan
from indb.planner.rehearsal import Rehearsal, current, with_placeholders
from indb.sources.origin import Origin, readings
from indb.summaries.summary import Contents, lacks


@dataclass
class Runner:
    """`purpose` always completes "the query for ...", as in "cross-products" or "Spearman's ranks"."""

    engine: Engine
    strategy: str = "auto"
    max_rows: int = limits.MAX_ROWS
    max_scans: int | None = None
    timeout: float | None = None
    queries: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    scans: int = 0
    rows_fetched: int = 0
    bytes_fetched: int = 0
    streamed: bool = False
    saved: Contents | None = None
    """Where the data is a `Summary`: it answers the planner, and no query may run."""
    started: float = field(default_factory=time.monotonic)
    rehearsal: Rehearsal | None = field(default_factory=current)
    """Under `explain`, what answers the queries."""
    caseless: dict[str, bool] = field(default_factory=dict)
    """For each text column taken as levels, whether the database joins those that differ in case."""
    _positions: dict[tuple[object, ...], Expr] = field(default_factory=dict)
    _counts: dict[tuple[int, ...], tuple[object, float]] = field(default_factory=dict)

    @property
    def plan(self) -> Plan:
        strategy = "stream" if self.streamed else "pushdown"
        return Plan(strategy, self.queries, self.scans, self.rows_fetched, self.bytes_fetched, self.reasons)

    @property
    def assumes_many(self) -> bool:
        """Under `explain`: a planner should go on as if a column had turned out to have many values."""
        return self.rehearsal is not None and self.rehearsal.shape != "few"

    @property
    def assumes_huge(self) -> bool:
        return self.rehearsal is not None and self.rehearsal.shape == "huge"

    def decide(self, reason: str) -> None:
        """Record a choice in the plan, with its cause."""
        if reason not in self.reasons:
            self.reasons.append(reason)
        if self.rehearsal:
            self.rehearsal.reasons.append(reason)

    def need_rows(self, purpose: str) -> None:
        """Declare that as many rows as the table has are about to be fetched."""
        if self.strategy == "pushdown":
            if self.rehearsal:
                self.rehearsal.refused = True
            raise Error(
                f'The rows must be fetched for {purpose}, which strategy="pushdown" forbids. Use "auto".'
            )
        self.streamed = True
        if self.rehearsal:
            self.rehearsal.streamed = True

    def check_size(self, rows: float, purpose: str) -> None:
        if rows > self.max_rows and not self.rehearsal:
            raise Error(
                f"The query for {purpose} would fetch more than max_rows={self.max_rows:,} rows. "
                "Narrow the data with `where`, or raise `max_rows`."
            )

    def fetch(self, query: Query, purpose: str, scans: int = 1, most: float = math.inf) -> pa.Table:
        """The answer to a query that reads the data `scans` times.

        It stops one row past `most`, and the caller must then refuse it.
        """
        one_row = isinstance(query, exp.Select) and not query.args.get("group") and _aggregates(query)
        if not one_row and not query.args.get("limit"):
            sql.limited(query, int(min(self.max_rows, most)) + 1)
        with self.running(query, purpose, scans) as text:
            table = self.rehearsal.fetch(query) if self.rehearsal else self.engine.fetch(text)
        self._count(table)
        self.check_size(table.num_rows, purpose)
        return table

    def stream(self, query: Query, purpose: str, batch_rows: int, scans: int = 1) -> Iterator[pa.RecordBatch]:
        """The answer in batches. Read them all before running another query."""
        batches = self._batches(query, purpose, batch_rows, scans)
        # A stream that an error leaves half read must end before its snapshot does.
        for _, origin in readings(query):
            origin.cleanup.callback(batches.close)
        return batches

    def _batches(
        self, query: Query, purpose: str, batch_rows: int, scans: int
    ) -> Generator[pa.RecordBatch, None, None]:
        rows = 0
        with (
            self.running(query, purpose, scans) as text,
            closing(
                self.rehearsal.stream(query, batch_rows)
                if self.rehearsal
                else self.engine.stream(text, batch_rows)
            ) as batches,
        ):
            for batch in batches:
                rows += batch.num_rows
                self._count(batch)
                self.check_size(rows, purpose)
                self.check_time()
                yield batch

    def check_time(self) -> None:
        if self.timeout is not None and time.monotonic() - self.started >= self.timeout:
            raise Error(f"The analysis was cancelled at timeout={self.timeout:g} seconds. Raise `timeout`.")

    def agree(self, rows: Sequence[object], count: float) -> None:
        """Raise unless every scan of the same rows, which some objects identify, has had this count."""
        _, earlier = self._counts.setdefault(tuple(map(id, rows)), (rows, count))
        if count != earlier and max(count, earlier) < 2**53:
            raise changed_between_scans()

    def position(self, source: Expr, order: Sequence[Expr]) -> Expr:
        """The number of each of a source's rows. Any scans that the engine needs for it run once."""
        key = (id(source), *(item.sql() for item in order))
        if key not in self._positions:
            rows = sql.select(None, source)
            self._positions[key] = self.engine.numbered(
                rows, order, lambda query: self.fetch(query, "`row_order`")
            )
        return self._positions[key]

    def may_scan(self, scans: float, reason: str) -> None:
        """For `explain`: on other data, this step could take so many scans more than it just took."""
        if self.rehearsal and scans > 0:
            self.rehearsal.scans += scans
            self.decide(reason)

    @contextmanager
    def running(self, query: Expr, purpose: str, scans: int) -> Iterator[str]:
        """Log a query and give its text. The server cancels it at `timeout`, or on Ctrl-C."""
        if self.saved is not None:
            raise lacks(f"what is needed for {purpose}")
        self._read_once(query, purpose, scans)
        if self.max_scans is not None and self.scans + scans > self.max_scans and not self.rehearsal:
            raise Error(
                f"The query for {purpose} would take the analysis past max_scans={self.max_scans}. "
                "Ask for fewer statistics, or raise `max_scans`."
            )
        self.check_time()
        self.scans += scans
        later = self.rehearsal is not None and bool(self.queries)
        self.queries.append(self.engine.render(with_placeholders(query) if later else query))
        if self.rehearsal:
            self.rehearsal.queries.append(self.queries[-1])
            self.rehearsal.scans += scans
        deadline = None if self.timeout is None else self.started + self.timeout
        try:
            with (
                progress.task(f"Scanning for {purpose}"),
                cancelling(self.engine.cancel, deadline),
            ):
                yield self.queries[-1]
        except Error:
            self.check_time()
            raise

    def _read_once(self, query: Expr, purpose: str, scans: int) -> None:
        """Keep a source that does not repeat from being scanned twice. A glance is not a scan."""
        for relation, origin in list(readings(query)):
            if origin.unrepeatable and isinstance(self.engine, DuckDB):
                self._hold(self.engine, relation, origin)
            origin.scans += scans > 0
            if scans and origin.scans > 1 and (cause := origin.unrepeatable or origin.unrepeatable_filter):
                culprit = "`data`" if origin.unrepeatable else "`where`"
                if self.rehearsal:
                    self.rehearsal.refused = True
                raise Error(
                    f"{culprit} has {cause}, so that each scan would see other rows, and the query for "
                    f"{purpose} would be the second. {self.engine.how_to_keep}"
                )

    def _hold(self, engine: DuckDB, relation: Expr, origin: Origin) -> None:
        """Copy a subquery's rows to a temporary table, which it selects from thereafter."""
        self.decide(f"The data has {origin.unrepeatable}, so it is read once into a temporary table.")
        origin.unrepeatable = None
        digest = hashlib.sha256(relation.sql(engine.dialect).encode()).hexdigest()
        table = exp.Table(this=sql.name(f"indb_{digest[:12]}_{len(self.queries)}"))
        temporary = exp.Properties(expressions=[exp.TemporaryProperty()])
        create = exp.Create(
            this=table, kind="TABLE", expression=relation.this, properties=temporary, replace=True
        )
        with self.running(create, "a copy of the data", 1) as text:
            if not self.rehearsal:
                origin.cleanup.enter_context(engine.temporary(text, table))
        relation.set("this", sql.select(None, table))

    def _count(self, rows: pa.Table | pa.RecordBatch) -> None:
        self.rows_fetched += rows.num_rows
        self.bytes_fetched += rows.get_total_buffer_size()


def _aggregates(query: exp.Select) -> bool:
    return any(isinstance(entry.unalias(), exp.AggFunc) for entry in query.expressions)


def changed_between_scans() -> Error:
    return Error(
        "Two scans of the data gave different rows: it changed during the analysis, or it is a query that "
        "does not repeat. Copy it to a table that stays still, and analyse that."
    )
