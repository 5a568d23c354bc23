"""What all figures share."""

import math
from collections.abc import Hashable

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BAND = 0.7


def grid(
    rows: int, columns: int, width: float, height: float, *, sharex: bool = True
) -> tuple[Figure, list[list[Axes]]]:
    """A figure of panels, each about width × height inches."""
    size = (columns * width, rows * height + 0.5)
    figure, axes = plt.subplots(
        rows, columns, figsize=size, sharex=sharex, squeeze=False, layout="constrained"
    )
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes.tolist()


def wrapped(count: int, most: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """``count`` panels, in rows of at most ``most``."""
    columns = min(count, most)
    figure, rows = grid(math.ceil(count / columns), columns, width, height)
    panels = [panel for row in rows for panel in row]
    for spare in range(count, len(panels)):
        panels[spare].remove()
        panels[spare - columns].tick_params(labelbottom=True)
    return figure, panels[:count]


def text(name: Hashable) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    return str(name).replace("$", r"\$")


def draw_band(axes: Axes, draws: xr.DataArray, band: float, colour: str, name: str = "") -> None:
    """The posterior median and central band of draws with one dim besides chain and draw."""
    if not 0 < band < 1:
        raise ValueError(f"band is a probability, such as 0.7, not {band!r}.")
    low, median, high = draws.quantile([(1 - band) / 2, 0.5, (1 + band) / 2], ("chain", "draw"))
    x = median[median.dims[0]].to_numpy()
    axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, median, color=colour, linewidth=1.3, label=f"{name}median and {band:.0%} band")
    axes.margins(x=0)


def draw_truth(axes: Axes, truth: xr.DataArray, colour: str = "black") -> None:
    axes.plot(truth[truth.dims[0]], truth, "--", color=colour, linewidth=1, label="truth")


def add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    figure.legend(unique.values(), unique, loc="outside lower center", ncols=4, frameon=False)


def refuse_other_dims(array: object, dims: set[str], maker: str) -> None:
    if not isinstance(array, xr.DataArray) or set(array.dims) != dims:
        raise ValueError(
            f"Pass what `{maker}` returns, with dims {sorted(dims)}. To keep a dim when you select "
            "from it, select with a list: .sel(variable=['output'])."
        )
