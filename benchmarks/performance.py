"""Reproduces the tables of docs/performance.md: ``python -m benchmarks.performance [PART ...]``.

Each part runs in a fresh process with one BLAS thread.
"""

import os
import subprocess
import sys
import time

PARTS = {
    "oi-tvc-43": "convergence.oi_tvc_43",
    "oi-tvc-43-reversed": "convergence.oi_tvc_43_reversed",
    "oi-tvc-43-shuffled": "convergence.oi_tvc_43_shuffled",
    "svmvar-tvc-hour": "convergence.svmvar_tvc_hour",
    "oi-30": "convergence.oi_30",
    "ccm-30": "convergence.ccm_30",
    "fred-md": "convergence.all_of_fred_md",
    "baseline": "convergence.baseline",
    "hard-case": "convergence.hard_case",
    "floor": "speed.sweep_against_floor",
    "srvar": "speed.against_srvar",
    "growth": "speed.growth",
    "start-up": "speed.first_draw",
}


def main(names: list[str]) -> None:
    unknown = [name for name in names if name not in PARTS]
    if unknown:
        sys.exit(f"Unknown part {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    for name in names or PARTS:
        print(f"\n== {name}", flush=True)
        module = PARTS[name].partition(".")[0]
        command = [sys.executable, "-c", f"from benchmarks import {module}; {PARTS[name]}()"]
        if name == "start-up":
            subprocess.run(command, env=environment, check=True)  # warms the caches
        started = time.perf_counter()
        subprocess.run(command, env=environment, check=True)
        print(f"the process took {time.perf_counter() - started:.1f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
