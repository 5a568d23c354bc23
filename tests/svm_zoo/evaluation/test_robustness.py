import numpy as np
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.sampling.run import Run
from svm_zoo.sampling.tempering import pilot_chains
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:The chains")]
RUN = {"draws": 8, "tune": 10, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}
BLOCKS = {"a": ["output"], "b": ["prices"]}


def models(lags=1):
    return {
        "base": sz.svmvar(small.table(), BLOCKS, lags=lags),
        "b first": sz.svmvar(small.table(), {"b": ["prices", "rate"], "a": ["output"]}, lags=1),
    }


def test_each_model_gives_its_own_responses_and_verdict(tmp_path):
    with pytest.warns(UserWarning, match="not converged for 'base', 'b first'"):
        found = sz.robustness(models(), 3, True, **RUN)
    assert found.dims == ("specification", "chain", "draw", "horizon", "shock", "variable")
    for name, model in models().items():
        result = sz.fit(model, **RUN)
        expected, each = sz.impulse_responses(result, 3, True), found.sel(specification=name)
        np.testing.assert_array_equal(
            each.sel(shock=expected.shock, variable=expected["variable"]), expected
        )
        assert each["verdict"].item() in sz.diagnose(result).verdict
    assert found.sel(specification="base", variable="rate").isnull().all()
    labels = [x.get_text() for x in sz.plot_robustness(found).legends[0].texts]
    assert labels == ["base (not converged)", "b first (not converged)"]
    assert "converged,verdict" in sz.write_table(found, tmp_path / "t.csv").read_text("utf-8")


def test_a_store_keeps_each_run_and_never_returns_another_models(tmp_path, monkeypatch):
    first = sz.robustness(models(), 2, store=tmp_path, **RUN)
    monkeypatch.setattr(Run, "_plan", lambda *_: pytest.fail("It samples again."))
    xr.testing.assert_equal(sz.robustness(models(), 2, store=tmp_path, **RUN), first)
    with pytest.raises(ValueError, match=r"'base'.*holds another run.*overwrite=True"):
        sz.robustness(models(2), 2, store=tmp_path, **RUN)
    with pytest.raises(ValueError, match="its `seed` differs"):
        sz.robustness(models(), 2, store=tmp_path, **RUN | {"seed": 2})
    with pytest.raises(ValueError, match=r"'base'.*remember no transformation"):
        sz.robustness(models(), 2, levels=True, **RUN)


def test_a_store_of_tempered_runs_is_taken_up_by_the_same_call_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(pilot_chains, "_LONGEST_VECTOR", 0)  # no jumps, to be quick
    one, run = {"base": models()["base"]}, RUN | {"store": tmp_path}
    first = sz.robustness(one, 2, tempering=True, **run)
    xr.testing.assert_equal(sz.robustness(one, 2, tempering=True, **run), first)
    with pytest.raises(ValueError, match="its `tempering` differs"):
        sz.robustness(one, 2, tempering=False, **run)
