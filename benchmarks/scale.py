"""Time and peak memory up to 100M rows, under a 512 MB `memory_limit`: `python -m benchmarks.scale`."""

import resource
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import duckdb

import indb

SIZES = (1_000_000, 10_000_000, 100_000_000)
REPEATS = 5
COLUMNS = ["x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7"]
ANALYSES = {
    "Pearson, 8 columns": ("corr", {"var": COLUMNS}),
    "20 × 5 × 2 crosstab with CMH": ("freq", {"tables": "s*a*b", "cmh": True}),
    "univariate, distinct values": ("univariate", {"var": "x0"}),
}


def create(path: Path, rows: int) -> None:
    numbers = ", ".join(f"random() AS {name}" for name in COLUMNS)
    levels = ", ".join(f"floor(random() * {k})::INT AS {name}" for name, k in (("s", 20), ("a", 5), ("b", 2)))
    with duckdb.connect(path) as con:
        con.execute("SET enable_progress_bar = false")
        con.execute(f"CREATE TABLE t AS SELECT {numbers}, {levels} FROM range({rows})")


def run(path: Path, analysis: str) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes. A first call on a few rows loads the code."""
    procedure, options = ANALYSES[analysis]
    with duckdb.connect(path, read_only=True, config={"memory_limit": "512MB"}) as con:
        con.execute("SET enable_progress_bar = false")
        getattr(indb, procedure)("t", con=con, where="x1 < 0.001", **options)
        start = time.perf_counter()
        getattr(indb, procedure)("t", con=con, **options)
        return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main() -> None:
    cells: dict[str, list[str]] = {name: [] for name in ANALYSES}
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for rows in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "scale.duckdb"
                fresh.submit(create, path, rows).result()
                for name in ANALYSES:
                    runs = [fresh.submit(run, path, name).result() for _ in range(REPEATS)]
                    seconds, megabytes = zip(*runs, strict=True)
                    cells[name].append(f"{statistics.median(seconds):.3g} s, {max(megabytes):.0f} MB")
    print("| work |", " | ".join(f"{rows // 10**6}M rows" for rows in SIZES), "|\n|---|---|---|---|")
    for name, row in cells.items():
        print(f"| {name} |", " | ".join(row), "|")


if __name__ == "__main__":
    main()
