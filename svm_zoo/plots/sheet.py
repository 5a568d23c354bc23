"""The panels of one figure, its own or the user's, with their titles, units and legend."""

import inspect
import math
import numbers
import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict, TypeVar

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator

from svm_zoo.analysis.verdicts import CONVERGED, is_unconverged
from svm_zoo.data import checks
from svm_zoo.plots import captions, style

Plot = TypeVar("Plot", bound=Callable[..., Figure])

_PAGE = 6.5  # inches of text
_SOME_UNCONVERGED = "one or more of these fits have not converged"
_WARNING_RED = "#c62828"
_FAR = 1000  # a band so many times out of sight looks no different if it goes further
_LETTER = 0.58  # a letter's width over the font's size
_OPTIONS = """
Other Parameters
----------------
ax
    Your own axes, one for each panel. Their figure is returned.
width
    In inches: 6.5 by default, and about 3.3 for a journal's column.
names, units
    For any series or block, its long name and its unit. One text is the unit of all.
variables
    The series to show, or ``"all"``. By default a figure that would have over 20 panels has 12.
"""


class FigureOptions(TypedDict, total=False):
    ax: Any
    width: float | None
    names: captions.Names
    units: captions.Unit
    variables: captions.Variables


def with_options(plot: Plot) -> Plot:
    plot.__doc__ = f"{inspect.getdoc(plot)}\n{_OPTIONS}"
    return plot


@contextmanager
def opened(options: FigureOptions, *answers: xr.DataArray | xr.Dataset) -> Iterator["Sheet"]:
    sheet = Sheet(options, answers)
    with mpl.rc_context(style.unless_changed(style.DRAWING) if sheet.is_ours else {}):
        try:
            yield sheet
            sheet.finish()
        except BaseException:
            if sheet.is_ours and sheet.panels:
                plt.close(sheet.figure)
            raise


class Sheet:
    """``notes`` head the legend. ``views`` hold what must stay in sight where a band is cut off."""

    figure: Figure

    def __init__(
        self, options: FigureOptions, answers: Sequence[xr.DataArray | xr.Dataset]
    ) -> None:
        checks.known_names("option", list(options), list(FigureOptions.__annotations__))
        self.captions = captions.Captions(answers, options.get("names"), options.get("units"))
        self._given = options.get("ax")
        self._variables = options.get("variables")
        self.is_ours = self._given is None
        width = options.get("width")
        if width is not None and not self.is_ours:
            raise ValueError("Your axes have a size already. Give `ax` or `width`, not both.")
        if width is not None and not (isinstance(width, numbers.Real) and 2 <= float(width) <= 50):
            raise ValueError(f"width is in inches, from 2 to 50, and not {width!r}.")
        self.width = width or _PAGE
        self.columns = 1
        self.panels: list[Axes] = []
        self.notes: dict[str, None] = {}
        self.views: dict[Axes, list[tuple[float, float]]] = {}
        priors = [x.attrs.get("group") == "prior" for x in answers]
        self.has_prior = any(priors)
        self.has_posterior = not all(priors)
        self._share_x = False
        # An answer with a verdict for each of its curves labels those instead.
        unconverged = [is_unconverged(x) and CONVERGED not in x.coords for x in answers]
        self._is_doubted = any(unconverged)
        if self._is_doubted:
            self.note("not converged: do not report" if all(unconverged) else _SOME_UNCONVERGED)

    @property
    def zoom(self) -> float:
        """Larger type needs larger panels."""
        return max(1.0, float(style.setting("font.size")) / 9)

    def name(self, label: Hashable) -> str:
        return style.text(self.captions.name(label))

    def note(self, words: str) -> None:
        self.notes[words] = None

    def headline(self, words: str) -> None:
        """A user's figure keeps its own title."""
        if self.is_ours:
            self.figure.suptitle(words)
        else:
            self.note(words)

    def chosen(self, labels: Iterable[Hashable], each: int = 1) -> list[Hashable]:
        """``each`` is a series' number of panels, and 0 if it has a row of one."""
        labels = list(labels)
        shown = captions.chosen(labels, self._variables, each)
        if self._variables is None and len(shown) < len(labels):
            self.note(f"{len(shown)} of {len(labels)} series")
        return shown

    def columns_for(self, count: int, panel_width: float) -> int:
        if count > captions.MOST_PANELS:
            panel_width *= 0.75
        most = max(1, round(self.width / (panel_width * self.zoom)))
        return math.ceil(count / math.ceil(count / most))  # with no row nearly empty

    def grid(self, count: int, columns: int, height: float, *, share_x: bool = True) -> list[Axes]:
        """``count`` panels, each about ``height`` inches high."""
        self.columns = columns
        rows = math.ceil(count / columns)
        if self._begin(count, rows * height):
            self._share_x = share_x
            self._add(self.figure, count, columns)
        return self.panels

    def two_grids(self, count: int, columns: int, height: float, lower: float) -> list[Axes]:
        """That grid, and below it two panels of another height."""
        self.columns = columns
        upper = math.ceil(count / columns) * height
        if self._begin(count + 2, upper + lower):
            halves = self.figure.add_gridspec(2, height_ratios=[upper, lower])
            self._add(self.figure.add_subfigure(halves[0]), count, columns)
            self._add(self.figure.add_subfigure(halves[1]), 2, 2)
        return self.panels

    def _begin(self, count: int, height: float) -> bool:
        """Whether the panels are still to be made."""
        if self.is_ours:
            size = self.width, self.zoom * (height + 0.3)
            self.figure = plt.figure(
                figsize=size, layout="constrained", FigureClass=style.JournalFigure
            )
        else:
            self.panels = _checked_axes(self._given, count)
            holder: Any = self.panels[0].figure  # perhaps a part of one
            self.figure = holder.figure
        return self.is_ours

    def _add(self, figure: Any, count: int, columns: int) -> None:
        cells = figure.add_gridspec(math.ceil(count / columns), columns)
        for i in range(count):
            panel = figure.add_subplot(
                cells[i], sharex=self.panels[0] if self._share_x and i else None
            )
            # Ticks are made when the figure is drawn, by which time the settings are the user's.
            for axis in "xy":
                length, width = (style.setting(f"{axis}tick.major.{x}") for x in ("size", "width"))
                panel.tick_params(
                    axis, labelsize=_points(f"{axis}tick.labelsize"), length=length, width=width
                )
            panel.tick_params(labelbottom=self.is_lowest(i, count))
            self.panels.append(panel)

    def is_lowest(self, i: int, count: int) -> bool:
        return not self._share_x or i + self.columns >= count

    def panel_each(
        self,
        labels: Sequence[Hashable],
        width: float = 2.1,
        *,
        share_x: bool = True,
        unit: str = "",
    ) -> dict[Hashable, Axes]:
        """A titled panel for each series. ``unit`` stands for any that is not known."""
        columns = self.columns_for(len(labels), width)
        height = 2.0 if len(labels) == 1 else 1.15 if len(labels) > captions.MOST_PANELS else 1.45
        panels = self.grid(len(labels), columns, height, share_x=share_x)
        self.label(
            list(map(self.captions.name, labels)), [self.captions.unit(x) or unit for x in labels]
        )
        return dict(zip(labels, panels, strict=True))

    def label(self, titles: Sequence[str], units: Sequence[str]) -> None:
        for i, (panel, title, unit) in enumerate(zip(self.panels, titles, units, strict=True)):
            self.set_title(panel, title)
            row = units[i - i % self.columns :][: self.columns]
            if not (self.is_ours and i % self.columns and len(set(row)) == 1):
                panel.set_ylabel(_wrapped(unit, self.inches(panel)[1], "axes.labelsize"))
            panel.ticklabel_format(axis="y", scilimits=(-4, 5))
            panel.locator_params("y", nbins=4)

    def set_title(self, panel: Axes, title: str) -> None:
        panel.set_title(_wrapped(title, self.inches(panel)[0], "axes.titlesize"))

    def row_each(
        self, labels: Sequence[Hashable], count: int = 1, height: float = 0.17
    ) -> list[Axes]:
        """``count`` panels, with the names down their side."""
        columns = self.columns_for(count, 1.6)
        panels = self.grid(count, columns, 0.6 + height * len(labels), share_x=False)
        for i, panel in enumerate(panels):
            self.list_down(panel, labels)
            panel.tick_params(labelleft=not (self.is_ours and i % columns))
        return panels

    def list_down(self, panel: Axes, labels: Sequence[Hashable]) -> None:
        panel.set_yticks(range(len(labels)), map(self.name, labels))
        panel.set_ylim(len(labels) - 0.5, -0.5)

    def label_x(self, panel: Axes, words: str) -> None:
        room = self.inches(panel)[0] * 0.7  # names take the rest
        panel.set_xlabel(_wrapped(words, room, "axes.labelsize"))

    def label_horizons(self) -> None:
        for i, panel in enumerate(self.panels):
            panel.xaxis.set_major_locator(
                MaxNLocator(4, integer=True, steps=[1, 1.2, 2, 4, 5, 6, 10])
            )
            if self.is_lowest(i, len(self.panels)):
                panel.set_xlabel(f"{self.captions.period}s ahead")

    def finish(self) -> None:
        self._cut_off()
        keys: dict[str, Any] = {}
        for panel in self.panels:
            handles, labels = panel.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
        title = "; ".join(self.notes)
        if not self.is_ours:
            title = _wrapped(title, self.inches(self.panels[0])[0], "legend.fontsize")
            small = style.unless_changed(
                {"legend.fontsize": "small", "legend.title_fontsize": "small"}
            )
            with mpl.rc_context(small):
                self._colour(self.panels[0].legend(keys.values(), keys, title=title or None))
            return
        letters = _letters(self.width, "legend.fontsize")
        labels = ["\n".join(textwrap.wrap(x, letters - 8, break_long_words=False)) for x in keys]
        columns = max(1, letters // (8 + max(map(len, keys))))
        legend = self.figure.legend(
            keys.values(),
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(keys) / math.ceil(len(keys) / columns)),
            title=_wrapped(title, self.width, "legend.fontsize") or None,
        )
        self._colour(legend)
        # The legend gets room of its own, so that it does not squeeze the panels.
        room = legend.get_window_extent().height / self.figure.dpi
        self.figure.set_figheight(self.figure.get_figheight() + room)

    def _colour(self, legend: Legend) -> None:
        if self._is_doubted:
            legend.get_title().set_color(_WARNING_RED)

    def _cut_off(self) -> None:
        """A prior's band can be vast, and would flatten all else."""
        for panel, ranges in self.views.items():
            low = np.nanmin(ranges)
            high = np.nanmax(ranges)
            wanted = panel.get_ylim()
            room = 2 * (high - low)
            if room and wanted[1] - wanted[0] > 3 * room:
                drawn = panel.dataLim.intervaly
                panel.set_ylim(max(drawn[0], low - room), min(drawn[1], high + room))
                self.note("the prior's band is cut off")
                # Matplotlib does not clip a filled shape, and can hang on one that is vast.
                for path in (x for band in panel.collections for x in band.get_paths()):
                    heights = np.asarray(path.vertices)[:, 1]
                    heights.clip(low - _FAR * room, high + _FAR * room, out=heights)

    def inches(self, panel: Axes) -> tuple[float, float]:
        """The room for a panel's title, and for its unit."""
        if self.is_ours:
            cells: Any = panel.get_gridspec()
            rows, columns = cells.get_geometry()
            return self.width / columns - 0.4, self.figure.get_figheight() / rows - 0.35
        box = panel.get_window_extent()
        return box.width / self.figure.dpi, box.height / self.figure.dpi


def _checked_axes(given: Any, count: int) -> list[Axes]:
    panels = list(np.ravel(np.array(given, dtype=object)))
    if not all(isinstance(x, Axes) for x in panels):
        raise ValueError("ax must be matplotlib's axes, or a list of them, as from plt.subplots().")
    if len(panels) != count:
        raise ValueError(
            f"This figure has {count} panels, and ax has {len(panels)}. Give it one for each, or "
            "select what to draw first."
        )
    return panels


def _points(key: str) -> float:
    return float(mpl.font_manager.FontProperties(size=style.setting(key)).get_size_in_points())


def _letters(inches: float, size: str) -> int:
    return max(12, int(72 * inches / (_LETTER * _points(size))))


def _wrapped(words: str, inches: float, size: str) -> str:
    lines = (textwrap.fill(line, _letters(inches, size)) for line in words.splitlines())
    return style.text("\n".join(lines))
