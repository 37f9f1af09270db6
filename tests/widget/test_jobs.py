"""Long work, as the browser waits for it slice by slice."""

import threading

import numpy as np
import pytest

import cohot_widgets as cw
from cohot_widgets.widget import core


@pytest.fixture
def slow(make, wells, monkeypatch):
    """A widget whose work at ε = 0.1 reports progress until `gate` opens."""
    monkeypatch.setattr(core, "_SLICE", 0)
    w = make(wells, epsilon=0.3)
    w.gate, run = threading.Event(), w._look.scene.analysis.run

    def gated(parameters, progress):
        while parameters.epsilon == 0.1 and not w.gate.wait(0.001):
            progress(1, 4, "Transport")
        return run(parameters, progress)

    w._look.scene.analysis.run = gated
    ask(w, changes={"epsilon": 0.1})
    assert w._status["waiting"]
    assert (w.epsilon, w.result.epsilon) == (0.3, 0.3)
    return w


def ask(w, **request):
    ticket = w._answered + "."
    w.set_state({"_request": {"ticket": ticket, **request}})
    assert w._answered == ticket


def finish(w):
    while w._status["state"] == "busy":
        ask(w)
    return w.epsilon, w.result.epsilon


def test_the_result_comes_with_a_later_slice(slow):
    slow.gate.set()
    assert finish(slow) == (0.1, 0.1)


def test_a_newer_value_takes_over(slow):
    ask(slow, changes={"epsilon": 0.2})
    assert finish(slow) == (0.2, 0.2)


def test_python_takes_over_too(slow):
    slow.n_sets = 4
    assert finish(slow) == (0.3, 0.3)
    assert slow.result.n_sets == 4


def test_stopping_keeps_the_last_result(slow):
    ask(slow, stop=True)
    assert slow._status == {"state": "stopped"}
    slow.gate.set()
    ask(slow)
    assert finish(slow) == (0.3, 0.3)


def test_the_last_result_can_be_explored_meanwhile(slow):
    slow.selection, slow.arrows = (0, slow.result.labels[0] == 0), True
    before = slow.region.coherence
    assert slow._picture["arrows"] is not None
    slow.gate.set()
    assert finish(slow) == (0.1, 0.1)
    assert slow.region.coherence > before


def test_all_works_where_no_thread_can_start(monkeypatch):
    series = cw.datasets.double_gyre(steps=40)
    many = np.random.default_rng(0).normal(size=(2, 1400, 5))
    expected = [cw.find_coherent_sets(data, n_sets=2) for data in (series, many)]

    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    for result in expected:
        widget = cw.CoherentSetWidget(result.snapshots, epsilon="auto", kappa="auto")
        widget.n_sets = 2
        assert widget.result == result
