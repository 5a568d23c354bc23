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
