"""Measures what Python and Dask add to the command."""

import functools
import subprocess
import tempfile
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path

import dask.dataframe as dd
import distributed
import pandas as pd

import tripline
from tripline_command import BINARY


def best(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def book(name: str, copies: int) -> pd.DataFrame:
    """Returns a reference book under as many scenarios of the spot."""
    rows = pd.read_csv(Path(__file__).parents[2] / f"internal/corpus/reference/books/{name}.csv").drop(columns=["expected", "accuracy"])
    return pd.concat([rows.assign(spot=rows.spot * (1 + i / 1e4)) for i in range(copies)], ignore_index=True)


def main() -> None:
    warnings.simplefilter("ignore", tripline.Notice)
    large = book("knockin", 100)
    print(f"one row: {1e3 * best(functools.partial(tripline.price, large[:1]), 200):.1f} ms")
    with tempfile.TemporaryDirectory() as folder:
        large.to_csv(path := Path(folder, "book.csv"), index=False)
        command = best(lambda: subprocess.run([BINARY, "price", path], stdout=subprocess.PIPE, check=False))
    print(f"{len(large)} knock-ins: {best(lambda: tripline.price(large)) / command:.2f} times the command's {command:.2f} s")

    heston = book("heston", 40)
    alone = best(lambda: tripline.price(heston, tol=1e-3), 2)
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler) as cluster:
        with distributed.Client(cluster):
            tripline.price(dd.from_pandas(heston[:16], npartitions=16), tol=1e-2).compute()  # starts the children
            # Only once, since Dask would find a repeat's results in memory.
            cores, shared = len(cluster.workers), best(tripline.price(dd.from_pandas(heston, npartitions=16), tol=1e-3).compute, 1)
    print(f"{len(heston)} under Heston, by Dask: {shared / alone:.2f} times one process's {alone:.2f} s")
    print(f"a million of those: {shared * cores / len(heston) * 1e6 / 3600:.1f} core-hours")


if __name__ == "__main__":
    main()
