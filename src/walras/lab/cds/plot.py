"""Drawing an auction: an interactive page through plotly, or an image through matplotlib."""

from html import escape
from pathlib import Path
from typing import Any

from walras.lab.cds.auction import AuctionResult
from walras.lab.cds.figure import Panel, Series, panels
from walras.lab.cds.text import RULES

FORMATS = (".html", ".svg", ".png", ".pdf")
GRID = "#e8e8e8"
NOTHING = "None"
MAX_NAME = 18


def save_plot(result: AuctionResult, path: Path) -> None:
    """The file's suffix, one of `FORMATS`, chooses the format. Raises `OSError`."""
    title = f"{result.title}: {RULES[result.settings.rules]}"
    save = _save_page if path.suffix.lower() == ".html" else _save_image
    save(title, panels(result), path)


def _short(name: str) -> str:
    return name if len(name) <= MAX_NAME else name[: MAX_NAME - 1] + "…"


def _save_page(title: str, parts: tuple[Panel, ...], path: Path) -> None:
    from plotly.subplots import make_subplots

    figure = make_subplots(
        rows=2,
        cols=2,
        specs=[[{}, {}], [{"colspan": 2}, None]],
        subplot_titles=[panel.title for panel in parts],
        vertical_spacing=0.22,
        horizontal_spacing=0.1,
    )
    for panel, (row, column) in zip(parts, ((1, 1), (1, 2), (2, 1)), strict=True):
        place = {"row": row, "col": column}
        for series in panel.series:
            figure.add_trace(_trace(panel, series), **place)
        figure.update_xaxes(title=panel.x_title, **place)
        figure.update_yaxes(title=panel.y_title, **place)
        if panel.names:
            labels = [escape(_short(name), quote=False) for name in panel.names]
            figure.update_xaxes(tickvals=list(range(len(labels))), ticktext=labels, **place)
    figure.update_layout(title=escape(title, quote=False), template="plotly_white", height=860)
    figure.update_layout(barmode="overlay", legend={"groupclick": "toggleitem"})
    figure.write_html(path, include_plotlyjs=True, config={"displaylogo": False})


def _trace(panel: Panel, series: Series) -> dict[str, Any]:
    trace: dict[str, Any] = {
        "type": "bar" if series.shape == "bars" else "scatter",
        "name": series.label,
        "x": series.x,
        "y": series.y,
        "marker": {"color": series.colour},
        "legendgroup": panel.title,
    }
    if series.shape in ("line", "rule"):
        dashes = {"dash": "dash", "width": 1.5} if series.shape == "rule" else {}
        return trace | {"mode": "lines", "line": {"color": series.colour, **dashes}}
    if series.shape == "points":
        trace |= {"mode": "markers", "marker": {"color": series.colour, "size": 9}}
    names = [escape(panel.names[int(place)], quote=False) for place in series.x]
    return trace | {"customdata": names, "hovertemplate": "%{customdata}: %{y}"}


def _save_image(title: str, parts: tuple[Panel, ...], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 8), dpi=130, layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    for panel, axes in zip(parts, figure.subplot_mosaic("ab;cc").values(), strict=True):
        axes.set(title=panel.title, xlabel=panel.x_title, ylabel=panel.y_title, axisbelow=True)
        axes.spines[["top", "right"]].set_visible(False)
        if not panel.series:
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, NOTHING, ha="center")
            continue
        axes.grid(color=GRID)
        for label, shape, colour, x, y in panel.series:
            if shape == "bars":
                axes.bar(x, y, width=0.6, color=colour, label=label)
            else:
                style = {"points": "o", "line": "-", "rule": "--"}[shape]
                axes.plot(x, y, style, color=colour, label=label, lw=1 if shape == "rule" else 2)
        if panel.names:
            places, labels = range(len(panel.names)), map(_short, panel.names)
            axes.set_xticks(places, labels, rotation=45, ha="right", parse_math=False)
            axes.set_xlim(-0.8, len(places) - 0.2)
        axes.legend(fontsize="small")
    figure.savefig(path)
