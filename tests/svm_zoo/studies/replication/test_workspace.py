import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.sampling.chain import Sampler
from svm_zoo.studies.replication import workspace as module
from svm_zoo.studies.replication.verdicts import HOLDS, UNKNOWN, Finding
from svm_zoo.studies.replication.workspace import Plan, Workspace

PLAN = Plan(chains=2, tune=4, draws=8, thin=1)


def model(seed=1):
    return sz.zoo.homoskedastic_var(
        sz.simulate_economy(block_size=1, periods=40, seed=seed).data, lags=1
    )


def workspace(folder, out="out", **settings):
    return Workspace("corrigendum", folder, folder / out, cores=1, **settings)


def test_a_run_that_was_stopped_or_is_extended_ends_as_an_undisturbed_one(tmp_path, monkeypatch):
    whole = workspace(tmp_path, "whole").fit("A, b", model(), PLAN._replace(draws=16))["posterior"][
        "B"
    ]
    advance, calls = Sampler.advance, iter(range(3))

    def stopping(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return advance(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Sampler, "advance", stopping)
        with pytest.raises(KeyboardInterrupt):
            workspace(tmp_path).fit("A, b", model(), PLAN)
    assert (tmp_path / "out" / "runs" / "a-b" / "zarr.json").exists()
    resumed = workspace(tmp_path).fit("A, b", model(), PLAN)["posterior"]["B"]
    xr.testing.assert_equal(resumed, whole.isel(draw=slice(8)))
    xr.testing.assert_equal(
        workspace(tmp_path, effort=2).fit("A, b", model(), PLAN)["posterior"]["B"], whole
    )

    monkeypatch.delattr(module, "fit")
    monkeypatch.delattr(module, "resume")
    xr.testing.assert_equal(workspace(tmp_path).fit("A, b", model(), PLAN)["posterior"]["B"], whole)
    with pytest.raises(ValueError, match=r"their data differ.*--out"):
        workspace(tmp_path).fit("A, b", model(seed=2), PLAN)


@pytest.mark.parametrize("other", [{"quick": True}, {"seed": 2}])
def test_a_folder_holds_one_replication(tmp_path, other):
    workspace(tmp_path).path()
    with pytest.raises(ValueError, match="holds another replication"):
        workspace(tmp_path, **other)


def test_bad_folders_are_refused_and_nothing_is_written(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").touch()
    with pytest.raises(FileExistsError, match="other files"):
        workspace(tmp_path, "mine")
    with pytest.raises(ValueError, match="is a file"):
        workspace(tmp_path, "mine/notes.txt")
    with pytest.raises(ValueError, match="data folder"):
        workspace(tmp_path / "absent")
    with pytest.raises(ValueError, match="not both"):
        workspace(tmp_path, quick=True, effort=2)
    assert [x.name for x in tmp_path.rglob("*")] == ["mine", "notes.txt"]


def test_a_quick_replication_gives_no_verdict(tmp_path):
    quick = workspace(tmp_path, quick=True)
    quick.record(Finding("", "", 1, 999, HOLDS))
    assert quick.findings[0].verdict == UNKNOWN


def test_findings_under_each_prior_are_labelled_on_one_page(tmp_path):
    whole, loose = workspace(tmp_path), sz.Priors(in_mean_variance=9.0)
    for view, priors in whole.with_and_without_loose(loose):
        view.record(Finding(f"at {priors.in_mean_variance}", "", 1, 999, HOLDS))
        whole.record(Finding("in common", "", 1, 999, HOLDS))
    assert [x.published for x in whole.findings] == [
        "at 9.0 [paper priors]",
        "in common",
        "at 0.05 [tight priors]",
        "in common",
    ]


def test_a_run_with_no_plan_is_a_default_one_and_can_be_extended(tmp_path):
    first = workspace(tmp_path).fit("open", model(), None)["posterior"]["B"].load()
    longer = workspace(tmp_path, effort=2).fit("open", model(), None)["posterior"]["B"]
    assert (first.sizes["chain"], first.sizes["draw"], longer.sizes["draw"]) == (4, 500, 1000)
    xr.testing.assert_equal(longer.isel(draw=slice(500)), first)
