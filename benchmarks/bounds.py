"""Forecasts with 2020 in the sample, and at the origin: ``python -m benchmarks.bounds``."""

import warnings
from unittest import mock

import svm_zoo as sz
from benchmarks.first_fits import SIX
from svm_zoo.analysis import forecasts

RUN = {"tune": 300, "draws": 500, "chains": 2, "seed": 1, "progressbar": False}
SAMPLE = "chain", "draw"


def main() -> None:
    for end in "2024-12", "2020-04":
        result = sz.fit(SIX._replace(end=end).model(lags=None), **RUN)
        capped = sz.forecast(result, 12, seed=1)
        with mock.patch.object(forecasts, "bounded", lambda origin, _: origin):
            free = sz.forecast(result, 12, seed=1)
        counts = (capped.attrs[x] for x in ("capped_paths", "explosive_draws"))
        print("From {}: {} paths capped, {} explosive. Payroll growth, in %:".format(end, *counts))
        print(f"    extreme lags: {capped.attrs['fenced'] or 'none'}")
        for name, paths in {"with the bounds": capped, "without": free}.items():
            last = 100 * paths.sel(variable="PAYEMS").isel(time=-1)
            quantiles = last.quantile([0.05, 0.5, 0.95], SAMPLE).to_numpy().round(2)
            print(f"    {name}: mean {last.mean(skipna=False):.3g}; 5, 50 and 95% {quantiles}")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        main()
