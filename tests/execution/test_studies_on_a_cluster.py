"""Every study that can use a cluster gives there exactly what it gives on threads."""

import struct

import numpy as np
import pandas
import pytest
from execution import cluster_tasks as tasks

import epidelay as ed
from epidelay._execution.cluster import ClusterPool

EXAMPLE = ed.load("vaccination-treatment")


def sweep(**where):
    vary = {"tau": (-0.2, 1, 7), "r": (1, 5, 3)}
    return ed.sweep(EXAMPLE, vary=vary, measure=["r0", "rightmost", "peak(y)"], until=5, **where).to_dict()


def control(**where):
    return ed.control(EXAMPLE, vary={"r": (1, 9)}, keep="y <= 0.1", after=5, until=9, **where).to_dict()


def ensemble(**where):
    return ed.simulate(ed.load("sis-saturated"), until=5, every=1, paths=600, seed=3, **where).to_dict()


def fit(**where):
    t = np.arange(1.0, 13.0)
    table = pandas.DataFrame({"t": t, "seen": 10 * np.exp(-0.3 * t) + 0.1 * np.sin(7 * t)})
    model = ed.Model(equations={"x": "-k*x"}, history={"x": "x0"}, parameters={"k": 1, "x0": 5})
    return ed.fit(model, table, observe={"seen": "x"}, free=["k", "x0"], starts=3, **where).to_dict()


def check(**where):
    model = ed.Model(
        equations={"x": "1 - x(t - tau)"},
        history={"x": 1},
        parameters={"tau": 1},
        claims=[
            {"says": "Never negative.", "claim": "solutions stay non-negative for all delays"},
            {"says": "Always bounded.", "claim": "solutions stay bounded for all delays"},
        ],
    )
    return ed.check(model, **where).to_dict()


@pytest.mark.parametrize("study", [sweep, control, ensemble, fit, check])
def test_results_are_identical(cluster, monkeypatch, study):
    submit, sent = ClusterPool.submit, []
    monkeypatch.setattr(ClusterPool, "submit", lambda pool, item: (sent.append(item), submit(pool, item))[1])
    assert study(scheduler=cluster.address) == study(workers=2)
    assert sent


def test_each_worker_compiles_a_model_once(cluster):
    model = ed.Model(equations={"x": "1.2345 - k*x(t - 1)"}, history={"x": 1}, parameters={"k": 1})

    def run(high):
        ed.sweep(model, vary={"k": (0, high, 200)}, measure="peak(x)", until=5, scheduler=cluster.address)
        return client.run(tasks.compilations)

    with cluster.client() as client:
        client.run(tasks.record_compilations)
        first = run(1)
        in_the_rate = struct.pack(">d", 1.2345).hex().upper()
        assert [sum(in_the_rate in ir for ir in compiled) for compiled in first.values()] == [1, 1]
        assert run(2) == first


def test_a_sweep_survives_a_killed_worker(bare_cluster, monkeypatch):
    victim = bare_cluster.add_workers(2)[0]
    submit, sent = ClusterPool.submit, []

    def submit_and_kill(pool, item):
        sent.append(item)
        if len(sent) == 40:
            victim.kill()
        return submit(pool, item)

    monkeypatch.setattr(ClusterPool, "submit", submit_and_kill)
    options = {"vary": {"tau": (0, 1, 500)}, "measure": "peak(y)", "until": 10}
    found = ed.sweep(EXAMPLE, scheduler=bare_cluster.address, **options)
    assert victim.wait(30) != 0
    assert found.to_csv() == ed.sweep(EXAMPLE, **options).to_csv()
