"""How release 0.2.0 wrote the stores in ``format-2``. Release 0.1.0 wrote those in ``format-1``.

Never write them again: they stand for the runs that users hold. A later release's stores go in a
folder of their own, by ``python -m tests.released.stores FOLDER``.
"""

import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pymc as pm

import svm_zoo as sz
from svm_zoo.model.results import group
from tests.released.snapshot import GROUPS

LENGTHS = {"draws": 4, "tune": 40, "chains": 2, "seed": 1, "cores": 1, "progressbar": False}


def checksums(result):
    """Of each variable's shape and bits."""

    def digest(x):
        values = np.where(np.isnan(x), np.nan, x).astype("<f8")
        return hashlib.sha256(repr(x.shape).encode() + values.tobytes()).hexdigest()[:12]

    return {
        name: {key: digest(x.to_numpy()) for key, x in group(result, name).items()}
        for name in GROUPS
    }


def summaries(result):
    """A sum of squares for each analysis that draws no random numbers."""
    found = {
        "uncertainty": sz.uncertainty(result),
        "classification": sz.classification(result),
        "volatility": sz.volatility(result),
        "uncertainty_shocks": sz.uncertainty_shocks(result),
        "impulse_responses": sz.impulse_responses(result, 3),
        "variance_decomposition": sz.variance_decomposition(result, 3),
        "historical_decomposition": sz.historical_decomposition(result),
    }
    return {name: float(np.sum(x.to_numpy() ** 2)) for name, x in found.items()}


def _economy():
    return sz.simulate_economy(block_size=1, periods=30, seed=1)


def _default():
    economy = _economy()
    return sz.svmvar(economy.data, economy.blocks, unclassified=economy.unclassified[1:2])


def _with_a_term():
    def outside(now):
        return pm.Normal("gamma", 0, 0.2, dims="block") * now.x("unclassified_1", 1)

    economy = _economy()
    return sz.svmvar(economy.data, economy.blocks, add_to_uncertainty=outside)


def _declared():
    def mean(now):
        return pm.Normal("effect", 0, 0.3, dims="variable") * now.h(0)

    economy = _economy()
    return sz.declare(
        economy.data, economy.blocks, mean, lambda now: now.h(0), lambda now: 0.8 * now.h(1)
    )


SECOND_RELEASE = {"default": _default, "with_a_term": _with_a_term, "declared": _declared}


def write(folder):
    folder.mkdir()
    for name, build in SECOND_RELEASE.items():
        with tempfile.TemporaryDirectory() as store:
            sz.fit(build(), store=store, **LENGTHS)
            result = sz.load(store, build())
            held = {
                "checksums": checksums(result),
                "summaries": summaries(result),
            }
            (folder / f"{name}.json").write_text(json.dumps(held) + "\n")
            shutil.make_archive(str(folder / name), "zip", store)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
