"""A default fit goes on until it has converged. Here its lengths and verdicts are set."""

import importlib
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.model.results import group
from svm_zoo.sampling import driver, run
from svm_zoo.sampling.goal import Goal
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.store import writer
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
RUN = {"chains": 2, "cores": 1, "seed": 3, "progressbar": False}
FIRST = Lengths(draws=8, tune=5, thin=1)
APART, FEW, ENOUGH = (False, 500), (True, 199), (True, 200)


@pytest.fixture(scope="module")
def model():
    return small.model(unclassified=[])


@pytest.fixture(scope="module")
def every_sweep(model):
    return group(sz.fit(model, draws=36, tune=5, **RUN), "posterior")


@pytest.fixture
def verdicts(monkeypatch):
    """Each diagnosis takes the next pair of convergence and ESS from this list; the last stays."""
    coming = []

    def diagnose(result):
        converged, ess = coming.pop(0) if len(coming) > 1 else coming[0]
        found = sz.diagnose(result)
        return replace(found, converged=converged, summary=found.summary.assign(ess_5=ess))

    def lengths(model, *given):
        return Lengths(*(x or first for x, first in zip(given, FIRST, strict=True)))

    monkeypatch.setattr(driver, "diagnose", diagnose)
    monkeypatch.setattr(importlib.import_module("svm_zoo.sampling.fit"), "choose_lengths", lengths)
    return coming


def assert_sweeps(result, every_sweep, sweeps):
    expected = every_sweep.isel(draw=sweeps).assign_coords(draw=range(len(sweeps)))
    xr.testing.assert_equal(group(result, "posterior").load(), expected)


@pytest.mark.parametrize("stored", [False, True])
def test_it_doubles_until_both_goals_are_met_and_keeps_its_shape(
    model, every_sweep, verdicts, stored, tmp_path
):
    verdicts += [APART, FEW, ENOUGH]
    result = sz.fit(model, store=tmp_path if stored else None, **RUN)
    assert group(result, "posterior").attrs["thin"] == 4
    assert_sweeps(result, every_sweep, range(3, 32, 4))


def test_a_thinned_store_is_read_in_parts_and_extended_as_asked(
    model, every_sweep, verdicts, tmp_path
):
    verdicts += [APART, APART, ENOUGH, APART]
    sz.fit(model, store=tmp_path, **RUN)
    h, expected = sz.load(tmp_path)["posterior"]["h"], every_sweep["h"][:, 3::4]
    for draw in 5, [6, 0, 3], slice(2, 7, 2):
        assert np.array_equal(h.isel(draw=draw), expected.isel(draw=draw))
    result = sz.resume(tmp_path, draws=9, cores=1, progressbar=False)
    assert_sweeps(result, every_sweep, range(3, 36, 4))


@pytest.mark.parametrize("given", [{"draws": 8}, {"tune": 5}, {"thin": 1}, {"chains": 1}])
def test_a_given_length_or_one_chain_is_obeyed(model, verdicts, given):
    verdicts += [APART]
    assert group(sz.fit(model, **RUN | given), "posterior").attrs["thin"] == 1


def test_it_stops_at_the_cap_that_it_states(model, verdicts, capsys):
    verdicts += [FEW]
    with pytest.warns(UserWarning, match="stopped at its cap, max_sweeps=30"):
        result = sz.fit(model, max_sweeps=30, **RUN | {"progressbar": True})
    assert group(result, "posterior").attrs["thin"] == 2
    shown = " ".join(capsys.readouterr().err.split())
    assert "until the chains agree and hold 200 effective draws, for at most 30 sweeps" in shown
    assert "ESS 199: going on" in shown
    assert Goal.checked(None, None, None, FIRST, is_open=True).cap == 32_005


@pytest.fixture
def ctrl_c_in_the_doubling(monkeypatch):
    real = run.Run._absorb

    def absorb(self, *arguments):
        if self.lengths.thin == 2 and min(self.kept) == 6:
            monkeypatch.setattr(run.Run, "_absorb", real)
            raise KeyboardInterrupt
        real(self, *arguments)

    monkeypatch.setattr(run, "_STRETCH_SECONDS", 0)
    monkeypatch.setattr(writer.StoreWriter, "pause", writer.StoreWriter.commit)
    monkeypatch.setattr(run.Run, "_absorb", absorb)


@pytest.mark.usefixtures("ctrl_c_in_the_doubling")
def test_ctrl_c_in_a_doubling_gives_the_draws_so_far(model, every_sweep, verdicts):
    verdicts += [APART]
    with pytest.warns(UserWarning, match="interrupted"):
        assert_sweeps(sz.fit(model, **RUN), every_sweep, range(1, 12, 2))


@pytest.mark.usefixtures("ctrl_c_in_the_doubling")
def test_a_store_stopped_in_a_doubling_goes_on_to_its_goal(model, every_sweep, verdicts, tmp_path):
    verdicts += [APART]
    with pytest.raises(KeyboardInterrupt):
        sz.fit(model, store=tmp_path, **RUN)
    verdicts[:] = [APART, ENOUGH]
    result = sz.resume(tmp_path, cores=1, progressbar=False)
    assert_sweeps(result, every_sweep, range(3, 32, 4))


@pytest.mark.parametrize(
    ("rhat", "ess", "thin", "stops"),
    [
        (1.7, 6, 2, False),
        (1.7, 6, 4, True),
        (1.1, 30, 4, False),
        (1.1, 30, 16, True),
        (1, 9, 8, False),
    ],
)
def test_it_gives_up_only_on_chains_that_disagree_and_cannot_catch_up(
    fitted, rhat, ess, thin, stops
):
    found = sz.diagnose(fitted)
    summary = found.summary.assign(rhat_95=rhat, rhat_max=rhat, ess_5=ess)
    lengths = Lengths(500, 300, thin)
    goal = Goal.checked(None, None, None, lengths, is_open=True)
    assert goal.is_out_of_reach(replace(found, summary=summary), lengths, 1) == stops
