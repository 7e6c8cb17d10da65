import concurrent.futures
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import dask.dataframe as dd
import distributed
import pandas as pd
import pytest

import tripline
from tripline._child import pool

PUT = {"type": "put", "spot": 100, "strike": 100, "expiry": 1, "rate": 0.04, "vol": 0.25}
SLOW = {"source": [PUT] * 2000, "method": "binomial", "steps": 50000}


def at(strike):
    return tripline.price([{**PUT, "strike": strike}]).price[0]


def wait_until(happened):
    for _ in range(6000):
        if happened():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


def busy():
    return [child for child in set(pool.children) if child not in pool.idle]


def when_busy(act):
    def watch():
        wait_until(busy)
        time.sleep(0.2)
        act(busy()[0])

    threading.Thread(target=watch).start()


def test_threads_and_forks_get_their_own_answers():
    strikes = range(80, 120)
    want = [at(strike) for strike in strikes]
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        assert list(threads.map(at, strikes)) == want
    with multiprocessing.get_context("fork").Pool(2) as forks:
        assert forks.map(at, strikes) == want
    assert at(80) == want[0]


def test_ctrl_c_stops_the_child():
    seen = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    when_busy(lambda child: (seen.append(child), signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        tripline.price(**SLOW)
    assert seen[0].process.poll() is not None and at(100) > 0


def test_a_child_that_dies_is_an_error_and_is_replaced():
    when_busy(lambda child: child.process.kill())
    with pytest.raises(tripline.Error, match="died"):
        tripline.price(**SLOW)
    assert at(100) > 0


def test_no_child_outlives_its_parent():
    script = f"import tripline; tripline.price([{PUT}]); print(flush=True); tripline.price([{PUT}] * 2000, method='binomial', steps=50000)"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as parent:
        parent.stdout.readline()
        time.sleep(0.3)
        parent.kill()
        # The child shares this pipe, which ends only when both have gone.
        assert parent.communicate(timeout=60) == (b"", b"")


def test_a_cluster_gives_the_same_bits_though_a_worker_is_killed():
    variance = {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "xi": 0.5, "rho": -0.6}
    book = pd.DataFrame([{**PUT, "id": f"t{i}", "strike": 80 + i / 20} for i in range(400)], index=range(1000, 1400))
    options = {"market": {"heston": variance}, "tol": 1e-3}
    lazy = tripline.price(dd.from_pandas(book, npartitions=20), **options)
    assert isinstance(lazy, dd.DataFrame)
    # The scheduler serves a status page even with no dashboard, so that is bound too.
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        parts = lazy.persist()
        next(distributed.as_completed(distributed.futures_of(parts)))
        os.kill(victim, signal.SIGKILL)
        pd.testing.assert_frame_equal(parts.compute(), tripline.price(book, **options), check_exact=True)
