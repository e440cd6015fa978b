"""Mortality rates by age on a logarithmic scale, in the look of the other charts."""

import io
from collections.abc import Mapping

import pandas as pd

from valuation.report.charts import STYLE, Chart

FORMATS = ("svg", "png", "pdf")


class _RatesChart(Chart):
    def rates(self, lines: Mapping[str, pd.Series]) -> None:
        axes = self._panel("Probability of death within the year", "age")
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.7f}".rstrip("0").rstrip("."))
        axes.yaxis.set_minor_formatter("")
        drawn = [
            axes.plot(q.index.to_numpy(float), q.where(q > 0).to_numpy(float), ("-", "--")[number % 2])[0]
            for number, q in enumerate(lines.values())
        ]
        names = ["".join(filter(str.isprintable, name))[-90:] for name in lines]
        axes.legend(drawn, names, fontsize=8.5, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)


def rates_chart(lines: Mapping[str, pd.Series], form: str) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE):
        figure = Figure((10, 5.5 + len(lines) / 10), layout="constrained")
        _RatesChart([figure.subplots()]).rates(lines)
        figure.savefig(file := io.BytesIO(), format=form, dpi=120)
    return file.getvalue()
