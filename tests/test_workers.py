"""A seed gives the same figures in this process, on joblib's workers and on a Dask cluster."""

import joblib
import numpy as np
from distributed import Client, LocalCluster

import discfa
from discfa.runtime._parallel import thread_count, worker_map


def figures(n_jobs=None, seed=3):
    rng = np.random.default_rng(0)
    fit = discfa.fit(rng.poisson(0.5, (60, 1)) + rng.poisson(1.0, (60, 4)))
    options = {"seed": seed, "n_jobs": n_jobs}
    return [
        discfa.selection_probability("3-2", 25, replicates=350, **options),
        discfa.bootstrap(fit, replicates=12, **options).draws.to_numpy().tolist(),
        discfa.shuffle_check(fit, replicates=12, **options).gains.tolist(),
        discfa.check(fit, replicates=12, **options).tests.to_numpy().tolist(),
    ]


def test_processes_change_nothing_and_share_the_cores():
    here = figures(1)
    assert figures(2) == here
    assert all(ours != other for ours, other in zip(here, figures(1, seed=4)))
    share = max(joblib.cpu_count() // 2, 1)
    assert set(worker_map(lambda _: thread_count(), range(4), 2)) == {share}


def test_a_dask_cluster_changes_nothing():
    here = figures(1)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            assert figures() == here
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(done.values()) >= 4  # the work did go there
        assert client.submit(thread_count).result() == 1
