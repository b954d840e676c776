"""The study's curves, as SVG."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from bench.study.curves import CURVES, ENGINES
from bench.study.rows import CAPPED, Row
from bench.study.targets import COMPOSED, composed_name

_STYLES = (
    {"color": "#0072b2", "marker": "o"},
    {"color": "#d55e00", "marker": "s"},
    {"color": "#009e73", "marker": "^"},
)
_LABELS = {
    "deciding": "seconds to decide",
    "peak_mb": "peak memory (MB)",
    "process": "seconds, whole process",
    "verify": "seconds to verify",
}


def write_plots(series: Mapping[str, Sequence[Row]], folder: Path) -> None:
    figures = {
        "time": _engines(series, "deciding"),
        "memory": _engines(series, "peak_mb"),
        "composition": _growth(series["targets"]),
    }
    # Text stays text, and equal rows give equal files.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "study"}):
        for name, figure in figures.items():
            figure.savefig(folder / f"study-{name}.svg", metadata={"Date": None, "Creator": None})


def _engines(series: Mapping[str, Sequence[Row]], field: str) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    for axes, curve in zip(figure.subplots(2, 3, sharey=True).flat, CURVES, strict=True):
        for place, (engine, style) in enumerate(zip(ENGINES, _STYLES)):
            rows = [row for row in series[curve.name] if row.engine == engine]
            _draw(axes, rows, "size", field, label=engine, **style)
            capped = [row.size for row in rows if row.status == CAPPED and not row.verdict]
            heights = [0.97 - 0.04 * place] * len(capped)
            axes.plot(capped, heights, "x", color=style["color"], transform=axes.get_xaxis_transform())
        axes.set(title=curve.name, xlabel=curve.axis, ylabel=_LABELS[field])
        axes.set_xlim(curve.sizes[0] / 1.15, curve.sizes[-1] * 1.15)
        axes.set_xticks(curve.sizes, map(str, curve.sizes))
        axes.xaxis.set_minor_locator(NullLocator())
    figure.axes[0].plot([], [], "x", color="gray", label="hit a cap")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _growth(rows: Sequence[Row]) -> Figure:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, field in zip(figure.subplots(1, 3), ("process", "peak_mb", "verify")):
        for family, style in zip(COMPOSED, _STYLES):
            own = [row for row in rows if row.problem == composed_name(family)]
            _draw(axes, own, "links", field, label=family, **style)
        low, high = axes.get_ylim()
        # A range of less than a power of ten would make noise look like growth.
        axes.set(xlabel="links", ylabel=_LABELS[field], ylim=(min(low, high / 10), high))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _draw(axes: Axes, rows: Sequence[Row], across: str, up: str, **style: str) -> None:
    shown = [row for row in rows if getattr(row, up)]
    axes.loglog([getattr(row, across) for row in shown], [getattr(row, up) for row in shown], markersize=4, **style)
    axes.margins(y=0.2)
    axes.grid(True, alpha=0.3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
