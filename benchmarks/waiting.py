"""How long a new user waits: ``python -m benchmarks.waiting``. Each time is a whole process's."""

import os
import subprocess
import sys
import tempfile
import time

_DEMO = "from svm_zoo.studies.cli import app; app(['demo'])"
_FIRST_DRAW = """
import svm_zoo as sz
economy = sz.simulate_economy(block_size=2, periods=300, seed=1)
model = sz.svmvar(economy.data, economy.blocks, unclassified=economy.unclassified, lags=2)
sz.fit(model, draws=1, tune=0, chains=1, progressbar=False)
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        runs = [("the demo, with empty caches", _DEMO)]
        runs += 2 * [("the demo", _DEMO), ("to the first draw", _FIRST_DRAW)]
        for name, code in runs:
            command = [sys.executable, "-W", "ignore", "-c", code]
            started = time.perf_counter()
            subprocess.run(command, cwd=folder, env=os.environ | caches, check=True)
            print(f"== {name}: {time.perf_counter() - started:.1f} s", flush=True)
