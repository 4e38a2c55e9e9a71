"""Times indb beside its peers, in turns, and checks that their answers agree."""

import statistics
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import duckdb
import numpy as np

Contender = Callable[[Any], Any]
"""Does the whole job, fetch included, and returns its figures as an array."""

LEAST_SECONDS = 15
"""Rounds go on for so long, since a few of quick work would time only the machine's noise."""


@dataclass(frozen=True)
class Peer:
    """Another way to the same figures. indb must be `must` times as fast."""

    name: str
    run: Contender
    must: float | None = None
    compared: bool = True


@dataclass(frozen=True)
class Case:
    """`tables` maps a name to its SELECT, in which `{rows}` stands for the number of rows."""

    name: str
    rows: int
    tables: Mapping[str, str]
    ours: Contender
    peers: list[Peer]
    floor: str | None = None
    """One plain scan of the same columns."""
    tolerance: Mapping[str, float] = field(default_factory=lambda: {"rtol": 1e-7, "atol": 1e-9})
    served: Callable[[duckdb.DuckDBPyConnection], AbstractContextManager[Any]] = nullcontext
    """Moves the tables to another engine. Contenders get its result, whose `moved` may hold their bytes."""
    load: Callable[[duckdb.DuckDBPyConnection], None] = lambda con: None
    """Creates the tables that no SELECT can."""


def measure(case: Case, con: Any, repeats: int) -> dict[str, float]:
    """Each contender's median seconds, after a first round that checks the answers."""
    contenders = {"indb": case.ours} | {peer.name: peer.run for peer in case.peers}
    if floor := case.floor:
        contenders["floor"] = lambda con: con.sql(floor).fetchall()
    answers = {name: run(con) for name, run in contenders.items()}
    for peer in case.peers:
        if peer.compared:
            message = f"{case.name}: {peer.name} disagrees"
            np.testing.assert_allclose(answers["indb"], answers[peer.name], err_msg=message, **case.tolerance)
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    began = time.perf_counter()
    while len(seconds["indb"]) < repeats or time.perf_counter() - began < LEAST_SECONDS:
        for name, run in contenders.items():
            start = time.perf_counter()
            run(con)
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}
