"""A replication's run again, with seed 2: ``python -m benchmarks.second_seed STORE``."""

import sys
from pathlib import Path

import svm_zoo as sz
from benchmarks.convergence import report
from svm_zoo.fitting.resume import rebuilt
from svm_zoo.storage.folder import Folder

if __name__ == "__main__":
    first = sz.load(store := sys.argv[1])["posterior"]
    lengths = {"tune": first.attrs["tuning_steps"], "thin": first.attrs["thin"]}
    lengths |= {"chains": first.sizes["chain"], "draws": first.sizes["draw"]}
    report("second-seed", rebuilt(Folder(Path(store)).recipe()), seed=2, **lengths)
