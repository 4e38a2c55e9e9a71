"""One module per database: its declared facts, and how to run a query on it."""

import os
from contextlib import ExitStack
from contextvars import ContextVar
from typing import Any

from duckdb import DuckDBPyConnection

from indb.engines.base import Engine, one_line
from indb.engines.connection import dialect_named, opened, unwrapped
from indb.engines.duckdb import DuckDB, scratch_connection
from indb.errors import Error

__all__ = ["Engine", "comes_from", "open_engine"]

# An analysis that opens its `con` again, for `score` or `out`, stays in the one snapshot.
_open: ContextVar[tuple[object, Engine] | None] = ContextVar("open", default=None)


def comes_from(value: object, package: str) -> bool:
    """Whether its class or a base is a package's. Asking by name spares importing every driver."""
    return any(base.__module__.partition(".")[0] == package for base in type(value).__mro__)


def open_engine(con: object, cleanup: ExitStack, write: bool = False) -> Engine:
    """The engine behind a `con` option. What is opened here is closed by `cleanup`.

    The path of a DuckDB file is opened for reading alone, unless `write` is given.
    """
    if con is None:
        return DuckDB(cleanup.enter_context(scratch_connection()))
    if isinstance(con, Engine):
        return con
    if (shared := _open.get()) is not None and shared[0] is con:
        return shared[1]
    engine = _new_engine(con, cleanup, write)
    cleanup.callback(_open.reset, _open.set((con, engine)))
    return engine


def _new_engine(con: object, cleanup: ExitStack, write: bool) -> Engine:
    handle, dialect = unwrapped(con)
    if isinstance(handle, str | os.PathLike):
        handle = opened(os.fspath(handle), cleanup, write)
    if comes_from(handle, "sqlalchemy") and hasattr(handle, "dialect"):
        handle, spoken = _behind_sqlalchemy(handle, cleanup)
        dialect = dialect or dialect_named(spoken)
    known = _known(handle)
    if known is not None and dialect in (None, known.dialect):
        return known
    if not hasattr(handle, "cursor"):
        raise Error(f"`con` must be a database connection, not {type(handle).__name__}.")
    if dialect is None:
        raise Error(
            f"indb does not know the SQL of a {type(handle).__module__} connection. "
            'Name it, as in indb.connect(connection, dialect="snowflake").'
        )
    from indb.engines.dbapi import DBAPI
    from indb.engines.mysql import MySQL

    return MySQL(handle) if dialect == "mysql" else DBAPI(handle, dialect)


def _behind_sqlalchemy(source: Any, cleanup: ExitStack) -> tuple[object, str]:
    """The driver's connection: a SQLAlchemy connection's own, or one on loan from an engine's pool."""
    from sqlalchemy.exc import SQLAlchemyError

    try:
        connection = source if hasattr(source, "connection") else cleanup.enter_context(source.connect())
        return connection.connection.driver_connection, source.dialect.name
    except SQLAlchemyError as error:
        failure = one_line(getattr(error, "orig", None) or error)
    url = source.engine.url
    raise Error(
        f"Cannot connect to {url!r}: {failure.replace(str(url.password), '***') if url.password else failure}"
    )


def _known(handle: Any) -> Engine | None:
    if isinstance(handle, DuckDBPyConnection):
        return DuckDB(handle)
    if "Async" in type(handle).__name__:
        raise Error(f"`con` must be a blocking connection, not {type(handle).__name__}.")
    if comes_from(handle, "sqlite3"):
        from indb.engines.sqlite import SQLite

        return SQLite(handle)
    if comes_from(handle, "pyspark") and hasattr(handle, "sql"):
        from indb.engines.spark import Spark

        return Spark(handle)
    return _postgres(handle) or _clickhouse(handle)


def _postgres(handle: Any) -> Engine | None:
    from indb.engines.postgres import Postgres
    from indb.engines.postgres_drivers import Adbc, Psycopg, Psycopg2

    if not hasattr(handle, "cursor"):
        return None
    if comes_from(handle, "psycopg"):
        return Postgres(Psycopg(handle))
    if comes_from(handle, "psycopg2"):
        return Postgres(Psycopg2(handle))
    return Postgres(Adbc(handle)) if comes_from(handle, "adbc_driver_manager") and Adbc.fits(handle) else None


def _clickhouse(handle: Any) -> Engine | None:
    from indb.engines.clickhouse import ClickHouse
    from indb.engines.clickhouse_drivers import Chdb, Client

    if comes_from(handle, "clickhouse_connect") and hasattr(handle, "raw_query"):
        return ClickHouse(Client(handle))
    return ClickHouse(Chdb(handle)) if comes_from(handle, "chdb") and hasattr(handle, "send_query") else None
