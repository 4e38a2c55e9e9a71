"""The distinct combinations of a model's covariates and response, with their counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from indb import expressions as sql
from indb import limits
from indb.arrays import Floats, Ints
from indb.columns import Column
from indb.expressions import Expr
from indb.planner.cells import cells, few_cells
from indb.planner.design.columns import Design
from indb.planner.likelihood.arrays import Block
from indb.planner.scan import Key, Scan, check_finite, floats
from indb.summaries.cells import Cells

_GLANCE_ROWS = 50_000
_RESPONSE = "\0"


def number_keys(values: Mapping[str, Expr]) -> list[Key]:
    return [Key(name, Column(name, pa.float64()), value, value) for name, value in values.items()]


def pattern_keys(scan: Scan, design: Design, responses: Mapping[str, Expr]) -> list[Key]:
    """The class columns, the numeric ones, and then the responses."""
    classes = [scan.key(scan.column(factor.name, "model")) for factor in design.factors]
    return classes + number_keys(design.values(scan) | {_RESPONSE + name: v for name, v in responses.items()})


def response_named(found: Cells, name: str, values: pa.Array) -> Cells:
    """Cells whose last variable is the response, with these values in place of its levels."""
    names, levels = (*found.names[:-1], _RESPONSE + name), (*found.levels[:-1], values)
    return replace(found, names=names, levels=levels)


def repeating(scan: Scan, keys: Sequence[Key]) -> Cells | None:
    """The patterns if they are few. A glance at the first rows spares grouping a continuous column."""
    if scan.runner.assumes_many:
        return None
    entries = {f"_k{at}": key.stored for at, key in enumerate(keys)}
    first = sql.limited(scan.rows(entries, stored_keys=True), _GLANCE_ROWS)
    distinct = scan.summed(first, {"_count": sql.count()}, list(entries))
    query = sql.select({"_patterns": sql.count(), "_rows": sql.total(sql.column("_count"))}, distinct)
    glance = scan.runner.fetch(query, "a glance at the covariates", scans=0)
    patterns, rows = (np.nan_to_num(floats(column))[0] for column in glance.columns)
    if patterns > max(limits.SMALL_VALUES, rows / 2):
        return None
    return few_cells(scan, keys, "covariate patterns", limits.FEW_VALUES)


def all_patterns(scan: Scan, keys: Sequence[Key], purpose: str) -> Cells:
    """However many there are. Past `FEW_VALUES`, that counts as fetching the rows."""
    if (found := few_cells(scan, keys, purpose, limits.FEW_VALUES)) is not None:
        return found
    scan.runner.need_rows(purpose)
    return cells(scan, keys, purpose, as_rows=True)


def covariate_codes(found: Cells, responses: Sequence[str] = ()) -> list[Ints]:
    """The codes that tell covariate patterns apart, and those of the `responses` named."""
    named = zip(found.names, found.codes, strict=True)
    return [code for name, code in named if not name.startswith(_RESPONSE) or name[1:] in responses]


def block_of(found: Cells, design: Design, centre: Floats | None = None) -> Block:
    """A row for each cell, with the design as it is or about each group's `centre`."""
    check_finite(found.count, found.weight)
    columns = {name: found.values(at) for at, name in enumerate(found.names)}
    responses = {name[1:]: floats(v) for name, v in columns.items() if name.startswith(_RESPONSE)}
    matrix = design.matrix(found.groups, found.group, columns)
    if centre is not None:
        matrix -= centre[found.group].T
    return Block(len(found.groups), found.group, matrix, responses, found.count, found.weight)
