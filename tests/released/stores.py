"""How release 0.1.0 wrote the stores in ``format-1``.

Never write them again: they stand for the runs that users hold. A later format's stores go in a
folder of their own, by ``python -m tests.released.stores FOLDER``.
"""

import contextlib
import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import svm_zoo as sz
from svm_zoo.chains import run
from svm_zoo.storage.results import group
from svm_zoo.storage.writer import Writer
from tests.released.snapshot import GROUPS, labels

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


@contextlib.contextmanager
def _interrupted_while_tuning():
    """Ctrl-C, at a checkpoint half way through the warm-up."""

    def pause(writer, state):
        if max(state.tuned) > LENGTHS["tune"] // 2:
            writer.commit(state)
            raise KeyboardInterrupt

    with (
        mock.patch.object(run, "_STRETCH_SECONDS", 0),
        mock.patch.object(Writer, "pause", pause),
        contextlib.suppress(KeyboardInterrupt),
    ):
        yield


def write(folder):
    folder.mkdir()
    economy = sz.simulate_economy(block_size=1, periods=30, seed=1)
    data, blocks, unclassified = economy.data, economy.blocks, economy.unclassified[1:2]
    default = sz.svmvar(data, blocks, unclassified=unclassified)
    models = {
        "default": default,
        "tuning": default,
        "svmvar_tic": sz.zoo.svmvar_tic(data, blocks, unclassified),
    }
    for name, model in models.items():
        with tempfile.TemporaryDirectory() as store:
            with _interrupted_while_tuning() if name == "tuning" else contextlib.nullcontext():
                sz.fit(model, store=store, **LENGTHS)
            result = sz.load(store)
            held = {
                "checksums": checksums(result),
                "labels": labels(group(result, "posterior")),
                "settings": group(result, "constant_data")["setting"].values.tolist(),
                "summaries": {} if name == "tuning" else summaries(result),
            }
            (folder / f"{name}.json").write_text(json.dumps(held) + "\n")
            shutil.make_archive(str(folder / name), "zip", store)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
