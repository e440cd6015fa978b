"""Charts as SVG, in one look. Labels are never read as markup."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

BLUE, ORANGE, GREEN, GREY = "#1f5c8b", "#d9822b", "#2e7d5b", "#8a96a3"
STYLE: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "font.size": 9.5,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
    "svg.hashsalt": "valuation",
    "text.parse_math": False,
    "text.usetex": False,
}
_COLOURS = [BLUE, ORANGE, GREEN, "#a23b52", "#7b62a8", "#4aa3c7", "#8c7a2b"]


class Chart:
    """Panels side by side. `svg` is there once the `with` block of `chart` has ended."""

    def __init__(self, axes: Sequence[Any]) -> None:
        self._axes = iter(axes)
        self.svg = b""

    def _panel(self, title: str, x: str, percent: bool = False) -> Any:
        from matplotlib.ticker import MaxNLocator

        axes = next(self._axes)
        axes.set(title=title, xlabel=x)
        axes.set_prop_cycle(color=_COLOURS)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(_percent if percent else _amount)
        return axes

    def bars(self, values: pd.Series, title: str, x: str = "") -> None:
        axes = self._panel(title, x)
        axes.bar(values.index.to_numpy(float), values.to_numpy(float), color=BLUE, width=0.8)

    def ranked(self, values: pd.Series, title: str, percent: bool = False) -> None:
        """Horizontal bars with their labels, the first on top."""
        axes = self._panel(title, "")
        places = np.arange(len(values))[::-1]
        bars = axes.barh(
            places, values.to_numpy(float), color=[BLUE if v >= 0 else ORANGE for v in values], height=0.65
        )
        axes.bar_label(bars, [(_percent if percent else _amount)(float(f"{v:.3g}")) for v in values], padding=3)
        axes.set_yticks(places, [_label(name) for name in values.index])
        axes.set_xticks([])
        axes.margins(x=0.16)
        axes.grid(False)
        axes.spines["bottom"].set_visible(False)

    def lines(
        self, frame: pd.DataFrame, title: str, x: str, percent: bool = False, marks: Sequence[float] = ()
    ) -> None:
        """A line a column. `marks` are places where a line crosses zero."""
        axes = self._panel(title, x, percent)
        axes.axhline(0, color=GREY, linewidth=0.8)
        if len(frame.columns) > 4:  # so many names would cover the lines, so they get room below
            axes.figure.set_figheight(3.9)
        few = len(frame) < 12
        drawn = [
            # Every second line is dashed, so that two that coincide both show.
            axes.plot(frame.index.to_numpy(float), frame[name].to_numpy(float), "o" * few + ("-", "--")[n % 2], ms=3)[0]
            for n, name in enumerate(frame)
        ]
        if len(drawn) > 1:
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.22), "ncols": 2} if len(drawn) > 4 else {}
            axes.legend(drawn, [_label(name) for name in frame], fontsize=8.5, **below)
        for mark in marks[:4]:
            axes.plot(mark, 0, "o", color=ORANGE)
            axes.annotate(f"crosses at {mark:.1f}", (mark, 0), (6, -13), textcoords="offset points", color=ORANGE)

    def intervals(self, groups: Mapping[str, pd.DataFrame], order: Sequence[str], title: str, x: str) -> None:
        """Ratios about 100 %. Each group has the columns ratio, low and high, and labels from `order` as its index."""
        axes = self._panel(title, x, percent=True)
        axes.axhline(1, color=GREY, linewidth=0.8)
        for n, (name, rows) in enumerate(groups.items()):
            places = np.array([order.index(label) for label in rows.index]) + 0.2 * (n - (len(groups) - 1) / 2)
            ratio, low, high = rows.to_numpy(float).T
            axes.errorbar(places, ratio, [ratio - low, high - ratio], fmt="o", ms=4, lw=1.2, label=_label(name))
        axes.set_xticks(range(len(order)), order)
        axes.set_ylim(bottom=0)
        axes.legend(fontsize=8.5, ncols=len(groups), loc="lower right", bbox_to_anchor=(1, 0.98))

    def waterfall(self, opening: float, steps: pd.Series, closing: float, title: str, ends: Sequence[str]) -> None:
        """The axis is cut, since the steps are small beside the totals."""
        axes = self._panel(title, "")
        levels = opening + np.concatenate([[0], steps.cumsum()])
        room = (np.ptp(levels) or abs(opening) or 1) * 0.25
        floor = levels.min() - room
        heights = [opening - floor, *steps, closing - floor]
        colours = [BLUE, *(GREEN if step >= 0 else ORANGE for step in steps), BLUE]
        bars = axes.bar(range(len(heights)), heights, bottom=[floor, *levels[:-1], floor], color=colours, width=0.7)
        values = [float(f"{opening:.5g}"), *(float(f"{step:.3g}") for step in steps), float(f"{closing:.5g}")]
        axes.bar_label(bars, [_amount(value) for value in values], padding=2, fontsize=8.5)
        names = [name.replace("_", "\n", 1).replace("_", " ") for name in (ends[0], *steps.index, ends[1])]
        axes.set_xticks(range(len(heights)), names, fontsize=8.5)
        axes.margins(x=0.01)
        axes.set_ylim(floor, levels.max() + room)


@contextmanager
def chart(panels: int = 1, height: float = 3.1) -> Iterator[Chart]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE):
        figure = Figure((10, height), layout="constrained")
        drawing = Chart(figure.subplots(1, panels, squeeze=False)[0])
        yield drawing
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)  # or `savefig` would draw it twice
        figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
        drawing.svg = file.getvalue()


def _label(name: object) -> str:
    return "".join(c for c in str(name)[:40] if c.isprintable())


def _amount(value: float, _: object = None) -> str:
    size, unit = next(((s, u) for s, u in ((1e9, " bn"), (1e6, " m"), (1e3, " k")) if abs(value) >= s), (1, ""))
    return f"{round(value / size, 6) + 0:,g}{unit}".replace("-", "−")


def _percent(value: float, _: object = None) -> str:
    return f"{round(value * 100, 9) + 0:g} %".replace("-", "−")
