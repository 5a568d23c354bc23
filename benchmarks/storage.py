"""What a store costs, on OI-TVC-43 with a ragged end: ``python -m benchmarks.storage``."""

import resource
import tempfile
import warnings
from pathlib import Path

import svm_zoo as sz
from benchmarks.panels import data_folder
from svm_zoo.sampling.run import Run
from svm_zoo.sampling.store.writer import StoreWriter

SETTINGS = {"cores": 2, "progressbar": False}


def main(store: Path) -> None:
    data, blocks, others = sz.load_panel("us43", data_folder(), vintage="2026-01", end="2023-12")
    model = sz.svmvar(data, blocks, unclassified=others)
    commit = StoreWriter.commit
    peaks = {}

    def measured(writer: StoreWriter, run: Run) -> None:
        commit(writer, run)
        peaks[sum(run.kept)] = round(peak(), 2)

    StoreWriter.commit = measured
    result = sz.fit(model, store=store, tune=100, draws=600, chains=2, seed=1, **SETTINGS)
    print(f"peak GB by draws stored: {peaks}; after diagnose {peak():.2f}")
    attrs = result["posterior"].attrs
    steps = sz.diagnose(result).steps["seconds"]
    size = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    print(f"{attrs['sampling_time']:.0f} s, of which {attrs['worker_time'] / 2:.0f} s in sweeps")
    print(f"{size / 1200 / 1e6:.2f} MB a draw on disk")
    count = int(data.isna().sum().sum())
    print(f"{count} missing values: {1000 * steps['y_missing']:.1f} of {1000 * steps.sum():.0f} ms")


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", UserWarning)
        main(Path(folder))
