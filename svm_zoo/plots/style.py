"""The figures' look, which gives way to any of matplotlib's settings that the user has changed."""

import io
import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from svm_zoo.data import checks

Bands = float | Sequence[float]
BAND = 0.7
SAMPLE = ("chain", "draw")
GREY = "0.6"

DRAWING = {
    "font.size": 8,
    "figure.dpi": 120,
    "figure.labelsize": "medium",
    "axes.titlesize": "medium",
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    **{f"{x}tick.major.{k}": v for x in "xy" for k, v in (("width", 0.6), ("size", 2.5))},
}
# Journals refuse the Type 3 fonts that matplotlib embeds by default.
_SAVING = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 200}
_DASHES = "-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1)), (0, (5, 1, 1, 1, 1, 1))
_MARKERS = "osD^vP"
_LUMINANCE = np.array([0.299, 0.587, 0.114])


class JournalFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(unless_changed(_SAVING)):
            super().savefig(*arguments, **options)


def unless_changed(settings: dict[str, Any]) -> dict[Any, Any]:
    default: Any = mpl.rcParamsDefault
    return {key: value for key, value in settings.items() if setting(key) == default[key]}


def setting(key: Any) -> Any:
    return mpl.rcParams[key]


def ink() -> Any:
    return setting("text.color")


def colour(k: int) -> str:
    """Looked up now, since a style's context may have ended by the time the figure is saved."""
    return to_hex(f"C{k}")


def thin(share: float = 0.5) -> float:
    return share * float(setting("lines.linewidth"))


def dashes(k: int) -> Any:
    choices = setting("axes.prop_cycle").by_key().get("linestyle", _DASHES)
    return choices[k % len(choices)]


def line(k: int) -> dict[str, Any]:
    """The k-th curve differs in its dashes too, so that it can be told in grey."""
    return {"color": colour(k), "linestyle": dashes(k)}


def marker(k: int) -> str:
    return _MARKERS[k % len(_MARKERS)]


def nudge(k: int, count: int) -> float:
    """The place within a row of the k-th of some marks."""
    return 0.7 * (k - (count - 1) / 2) / count


def tones(count: int, darkest: float = 0.3, lightest: float = 0.85) -> list[tuple[float, ...]]:
    """The style's colours from dark to light, for areas that must be told apart in grey."""
    found = []
    for k, wanted in enumerate(np.linspace(darkest, lightest, count)):
        rgb = np.array(to_rgb(colour(k)))
        has = rgb @ _LUMINANCE
        shaded = rgb * wanted / has if has > wanted else 1 - (1 - rgb) * (1 - wanted) / (1 - has)
        found.append(tuple(shaded))
    return found


def text(name: Hashable) -> str:
    """A user's name, which matplotlib must not read as mathematics, or hide from a legend."""
    escaped = str(name).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped


def checked_band(band: float) -> list[float]:
    """The quantiles of a central band's edges."""
    if not 0 < band < 1:
        raise ValueError(f"band is a probability, such as 0.7, not {band!r}.")
    return [(1 - band) / 2, (1 + band) / 2]


def checked_bands(bands: Bands) -> list[float]:
    """One band's probability, or several."""
    found: list[Any] = checks.names(bands)
    for band in found or [None]:
        if not isinstance(band, numbers.Real):
            raise ValueError(f"A band is a probability, such as 0.7, not {band!r}.")
        checked_band(float(band))
    return found


def joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)


def as_png(figure: Figure, dpi: int) -> bytes:
    image = io.BytesIO()
    figure.set_dpi(dpi)
    FigureCanvasAgg(figure).print_png(image)  # savefig would draw it twice
    return image.getvalue()
