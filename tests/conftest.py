import gc
import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytensor
import pytest
from threadpoolctl import threadpool_limits

import svm_zoo as sz
from tests import small

matplotlib.use("agg")
gc.set_threshold(50_000)  # the graphs of hundreds of models make each collection dear
pytensor.config.traceback__limit = 0  # or each node of each graph records where it was made
# Most graphs are evaluated a few times, and compiling them would take a third of the tests' time.
USERS_BACKEND = {"cxx": pytensor.config.cxx, "linker": pytensor.config.linker}
pytensor.config.cxx = ""
pytensor.config.linker = "vm"

# These build many models, at a second or two each.
WIDE = (
    *("proofs/test_against_the_model", "released/", "custom_steps/test_graphs", "evaluation/"),
    *("analysis/test_declared", "analysis/test_forecasts", "analysis/test_levels", "storage/"),
    *("building/test_pymc_habits", "building/test_users_terms", "zoo/test_analysis_of_each"),
    *("fitting/test_default_goal", "fitting/test_hard_data", "scheduling/", "cli/test_studies"),
    *("analysis/test_views", "analysis/test_priors", "building/test_labels"),
    *("building/test_exogeneity", "analysis/test_units", "cli/test_inheriting", "chains/"),
    *("analysis/test_identification", "analysis/test_growth", "fitting/test_update"),
    *("building/test_outliers", "building/test_aggregates", "cli/test_applied"),
)
# These meet what differs between the versions of PyMC and ArviZ.
VERSIONED = (
    *("released/", "storage/", "building/test_pymc_habits", "evaluation/test_nuts"),
    *("analysis/test_views", "analysis/test_priors"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        has_tier = any(item.get_closest_marker(tier) for tier in ("slow", "long"))
        marks = {"wide": () if has_tier else WIDE, "versioned": VERSIONED, "proof": ["proofs/"]}
        for name, parts in marks.items():
            if any(part in item.nodeid.partition("::")[0] for part in parts):
                item.add_marker(name)


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def users_backend():
    """PyTensor compiles, as it does by default."""
    with pytensor.config.change_flags(**USERS_BACKEND):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("SVM_ZOO_DATA")
    if not folder or not (Path(folder) / "us43.csv").exists():
        pytest.skip("SVM_ZOO_DATA does not name a folder with us43.csv")
    return Path(folder)


@pytest.fixture(scope="session")
def fitted():
    """A short run of a model with every part, on data whose columns differ in scale."""
    with pytest.warns(UserWarning, match="chains"):
        return sz.fit(
            small.model(), draws=20, tune=20, chains=2, cores=1, seed=1, progressbar=False
        )
