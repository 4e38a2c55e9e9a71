"""MySQL and MariaDB: the DB-API engine, with text compared by code point, which is not their default."""

from typing import Any

from sqlglot import exp

from indb import expressions as sql
from indb.columns import Column
from indb.engines.base import TAG
from indb.engines.dbapi import DBAPI
from indb.engines.rewrite import standing_for
from indb.expressions import Expr

_ALL_ROWS = 2**62


class MySQL(DBAPI):
    def __init__(self, connection: Any) -> None:
        super().__init__(connection, "mysql")

    def table_names(self) -> list[str]:
        return list(self.fetch(f"{TAG}SHOW TABLES")[0].to_pylist())

    def level(self, value: Expr, column: Column) -> Expr:
        # It has no NaN, but MySQL's GROUP BY tells -0 from 0.
        return sql.add(value, sql.integer(0)) if column.kind == "float" else super().level(value, column)

    def uncollated(self, value: Expr, column: Column) -> Expr:
        unicode = exp.Cast(this=value, to=exp.DataType(this=exp.DataType.Type.CHARACTER_SET, kind="utf8mb4"))
        return exp.Collate(this=standing_for(value, unicode), expression=exp.Var(this="utf8mb4_bin"))

    def fenced(self, query: exp.Select) -> exp.Select:
        # A limit makes a temporary table. That pays only in a model's layers, which merge at great cost.
        return query.limit(_ALL_ROWS, copy=False) if query.is_star else query
