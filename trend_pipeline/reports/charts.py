"""Figures as the plain dicts that plotly.js draws. Formats are d3's: ".2f", ".1%".

Plotly reads labels as a kind of HTML, so every string that comes in is escaped here.
"""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

Figure = dict[str, Any]
Values: TypeAlias = Sequence[Any] | np.ndarray | pd.Series | pd.Index

INK, GREY = "#1d2733", "#8a94a0"
BLUE, ORANGE, GREEN, PURPLE, GOLD, SKY, RED = (
    "#2b6cb0",
    "#d9722e",
    "#2f8f6b",
    "#9467a8",
    "#bf9b1e",
    "#56aed2",
    "#b8433f",
)
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, GOLD, SKY, RED, GREY)
_GRID = "#e9ecef"
_DIVERGING = [[0, "#d9827a"], [0.5, "#fbfbf9"], [1, "#6ba3d6"]]
_SEQUENTIAL = [[0, "#fbfbf9"], [1, "#6ba3d6"]]
_MOST_LABELLED_COLUMNS = 14


@dataclass(frozen=True)
class Axis:
    title: str = ""
    format: str = ""
    """Of the ticks, and of the values under the pointer unless `hover` is given."""
    hover: str = ""
    log: bool = False
    range: tuple[float, float] | None = None
    ticks: Sequence[float] = ()
    """Where the labels stand. By default they are chosen from the data."""


@dataclass(frozen=True)
class Series:
    name: str
    x: Values
    y: Values
    colour: str = ""
    """By default, the next of the palette."""
    style: Literal["", "line", "dashed", "dotted", "markers", "line+markers", "area"] = ""
    """By default, that of the chart. Lines and markers can be mixed in one."""
    width: float = 1.6
    error: tuple[Values, Values] | None = None
    """The lower and upper ends of an interval around each value."""
    labels: Sequence[str] | None = None
    """A name for each point, shown under the pointer."""
    legend: bool = True
    hidden: bool = False
    """Drawn only once the reader clicks it in the legend."""
    group: str = ""
    """Series of one group are shown and hidden together."""
    front: bool = False
    """Drawn over the others."""


_PLAIN = Axis()


def lines(series: Sequence[Series], x: Axis = _PLAIN, y: Axis = _PLAIN, height: int = 380) -> Figure:
    figure = _figure([_points(one, index, "line") for index, one in enumerate(series)], x, y, height)
    figure["layout"]["hovermode"] = "x unified"
    return figure


def panels(parts: Sequence[tuple[Series, Axis]], x: Axis = _PLAIN, height: int = 420) -> Figure:
    """A line in each panel, one above the other, on one x axis."""
    figure = lines([series for series, _ in parts], x, height=height)
    layout = figure["layout"] | {"showlegend": False, "hoversubplots": "axis"}
    for at, (trace, (_, axis)) in enumerate(zip(figure["data"], parts, strict=True)):
        number, top = str(at + 1) if at else "", 1 - at / len(parts)
        trace["yaxis"] = f"y{number}"
        layout[f"yaxis{number}"] = _axis(axis, [trace["y"]]) | {
            "domain": [round(top - 1 / len(parts), 3) + 0.0, top - 0.04]
        }
    layout["xaxis"]["anchor"] = trace["yaxis"]
    return figure | {"layout": layout}


def scatter(series: Sequence[Series], x: Axis = _PLAIN, y: Axis = _PLAIN, height: int = 380) -> Figure:
    return _figure([_points(one, index, "markers") for index, one in enumerate(series)], x, y, height)


def bars(
    series: Sequence[Series],
    x: Axis = _PLAIN,
    y: Axis = _PLAIN,
    height: int | None = None,
    *,
    horizontal: bool = False,
    stacked: bool = False,
) -> Figure:
    """x holds the categories and y the values, also where `horizontal` lists the categories from the top down."""
    traces = []
    for index, one in enumerate(series):
        trace = _trace(one) | {"type": "bar", "x": _names(one.x), "marker": {"color": _colour(one, index)}}
        traces.append(trace)
    figure = _figure(traces, x, y, height or 340)
    figure["layout"] |= {"barmode": "relative" if stacked else "group", "bargap": 0.3}
    figure["layout"]["xaxis"] |= {"type": "category", "showgrid": False}
    if not horizontal and any(len(trace["x"]) > _MOST_LABELLED_COLUMNS for trace in traces):
        figure["layout"]["xaxis"]["nticks"] = 9
    return _on_its_side(figure, height) if horizontal else figure


def intervals(series: Sequence[Series], value: Axis = _PLAIN, height: int | None = None) -> Figure:
    """A row for each category in x, with a dot at y and a whisker over its `error`."""
    traces = [_points(one, index, "markers") | {"x": _names(one.x)} for index, one in enumerate(series)]
    figure = _figure(traces, _PLAIN, value, 0)
    figure["layout"]["xaxis"] |= {"type": "category", "showgrid": False}
    figure["layout"]["yaxis"]["rangemode"] = "tozero"
    return _on_its_side(figure, height, row=32)


def heat_map(
    frame: pd.DataFrame,
    x: Axis = _PLAIN,
    y: Axis = _PLAIN,
    height: int | None = None,
    *,
    format: str = ".2f",
    centre: float | None = None,
    limits: tuple[float, float] | None = None,
) -> Figure:
    """The frame as it would be printed, first row on top. With a `centre`, red is below it and blue above."""
    labelled = frame.shape[1] <= _MOST_LABELLED_COLUMNS
    cells = [_values(row) for row in frame.to_numpy(dtype=float)]
    trace: dict[str, Any] = {
        "type": "heatmap",
        "x": _names(frame.columns),
        "y": _names(frame.index),
        "z": cells,
        "colorscale": _SEQUENTIAL if centre is None else _DIVERGING,
        "showscale": not labelled,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "tickformat": format},
        "xgap": int(labelled),
        "ygap": int(labelled),
        "hoverongaps": False,
        "hovertemplate": f"%{{y}}, %{{x}}: %{{z:{format}}}<extra></extra>",
    }
    if labelled:
        trace |= {"texttemplate": f"%{{z:{format}}}", "textfont": {"color": INK}}
    if limits:
        trace |= {"zmin": limits[0], "zmax": limits[1]}
    elif centre is not None:
        trace["zmid"] = centre
    figure = _figure([trace], x, y, height or min(90 + 34 * len(frame), 640))
    flat = {"type": "category", "showgrid": False, "zeroline": False, "fixedrange": True}
    figure["layout"]["xaxis"] |= flat
    figure["layout"]["yaxis"] |= flat | {"autorange": "reversed"}
    return figure


def with_marker(figure: Figure, label: str, *, x: Any = None, y: float | None = None) -> Figure:
    """The figure with a labelled dotted line across it, at an x or at a y."""
    across, along, value = ("x", "y", x) if y is None else ("y", "x", y)
    at = _values([value])[0]
    shape = {
        "type": "line",
        f"{across}0": at,
        f"{across}1": at,
        f"{along}ref": "paper",
        f"{along}0": 0,
        f"{along}1": 1,
        "line": {"color": GREY, "width": 1, "dash": "dot"},
        "label": {
            "text": _text(label),
            "textposition": "end",
            "textangle": 0,
            "xanchor": "right",
            "yanchor": "top" if y is None else "bottom",
            "font": {"size": 11, "color": "#5b6673"},
        },
    }
    return figure | {"layout": figure["layout"] | {"shapes": [*figure["layout"].get("shapes", []), shape]}}


def _figure(traces: list[dict[str, Any]], x: Axis, y: Axis, height: int) -> Figure:
    layout = {
        "height": height,
        "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
        "font": {"family": "system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "#fff",
        "plot_bgcolor": "#fff",
        "showlegend": sum(trace.get("showlegend", False) for trace in traces) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "xaxis": _axis(x, [trace["x"] for trace in traces]),
        "yaxis": _axis(y, [trace["y"] for trace in traces]),
    }
    return {"data": traces, "layout": layout}


def _axis(axis: Axis, values: list[list[Any]]) -> dict[str, Any]:
    drawn: dict[str, Any] = {
        "title": {"text": _text(axis.title), "standoff": 8, "font": {"size": 12}},
        # A fixed number of decimals could label a tick at 0.45 as 0.5.
        "tickformat": re.sub(r"\.\d~?([f%])$", r"~\1", axis.format),
        "hoverformat": axis.hover or axis.format,
        "automargin": True,
        "gridcolor": _GRID,
        "zerolinecolor": "#b9c0c8",
        "ticklabelstandoff": 4,
    }
    if axis.log:
        drawn |= {"type": "log", "tickformat": axis.format or ",~r", "minorloglabels": "complete"}
        drawn |= {} if axis.ticks else _log_ticks(axis, values)
    if axis.ticks:
        drawn["tickvals"] = _values(axis.ticks)
    if axis.range:
        drawn["range"] = _values(np.log10(axis.range) if axis.log else axis.range)
    return drawn


def _log_ticks(axis: Axis, values: list[list[Any]]) -> dict[str, Any]:
    """1, 2, 5, 10 and so on, where Plotly would crowd the axis with every digit."""
    numbers = np.concatenate([np.array(part, dtype=float) for part in ([axis.range] if axis.range else values)])
    positive = numbers[numbers > 0] if (numbers > 0).any() else np.ones(1)
    low, high = np.log10([positive.min(), positive.max()])
    if not 0.7 < high - low < 6:
        return {}
    steps = [1, 2, 5] if high - low < 3 else [1]
    ticks = _values(np.outer(10 ** np.arange(np.floor(low) - 1, high + 1), steps).ravel())
    if axis.format.endswith("s"):
        return {"tickvals": ticks}
    text = [f"{100 * tick:g}%" if axis.format.endswith("%") else f"{tick:,.10g}" for tick in ticks]
    return {"tickvals": ticks, "ticktext": text}


def _on_its_side(figure: Figure, height: int | None, row: int = 24) -> Figure:
    layout = figure["layout"]
    categories = {name for trace in figure["data"] for name in trace["x"]}
    for trace in figure["data"]:
        trace |= {"x": trace["y"], "y": trace["x"], "orientation": "h"}
        if "error_y" in trace:
            trace["error_x"] = trace.pop("error_y")
    layout |= {"xaxis": layout["yaxis"], "yaxis": layout["xaxis"] | {"autorange": "reversed", "dtick": 1}}
    layout["height"] = height or 70 + 30 * layout["showlegend"] + row * max(len(categories), 3)
    return figure


def _trace(series: Series) -> dict[str, Any]:
    trace: dict[str, Any] = {"name": _text(series.name), "y": _values(series.y), "showlegend": series.legend}
    if series.error is not None:
        middle, lower, upper = (np.asarray(part, dtype=float) for part in (series.y, *series.error))
        ends = {"array": _values(upper - middle), "arrayminus": _values(middle - lower)}
        trace["error_y"] = ends | {"type": "data", "thickness": 1.4, "width": 3}
    if series.labels is not None:
        trace["hovertext"] = _names(series.labels)
    if series.hidden:
        trace["visible"] = "legendonly"
    if series.group:
        trace["legendgroup"] = series.group
    if series.front:
        trace["zorder"] = 1
    return trace


def _points(series: Series, index: int, default: str) -> dict[str, Any]:
    style, colour = series.style or default, _colour(series, index)
    dash = {"dashed": "dash", "dotted": "dot"}.get(style, "solid")
    trace = _trace(series) | {
        "type": "scatter",
        "x": _values(series.x),
        "mode": {"markers": "markers", "line+markers": "lines+markers"}.get(style, "lines"),
        "line": {"color": colour, "width": series.width, "dash": dash},
        "marker": {"color": colour, "size": 7 if len(series.x) <= 100 else 4},
    }
    return trace | {"fill": "tozeroy", "fillcolor": f"{colour}22"} if style == "area" else trace


def _colour(series: Series, index: int) -> str:
    return series.colour or PALETTE[index % len(PALETTE)]


def _values(values: Values) -> list[Any]:
    """Dates as days, words escaped, and numbers to six digits, which keeps the file small. NaN leaves a gap."""
    index = pd.Index(values)
    if index.inferred_type in ("datetime64", "datetime", "date"):
        return list(_days(pd.DatetimeIndex(index).to_numpy("datetime64[D]").tobytes()))
    if index.inferred_type == "string":
        return _names(index)
    numbers = index.to_numpy(dtype=float, na_value=np.nan)
    finite = np.isfinite(numbers)
    sizes = np.abs(numbers, where=finite & (numbers != 0), out=np.ones(len(numbers)))
    scales = 10.0 ** (5 - np.floor(np.log10(sizes))).clip(0, 22)
    rounded = (np.rint(numbers * scales) / scales).astype(object)
    rounded[~finite] = None
    return rounded.tolist()


@lru_cache(maxsize=16)
def _days(packed: bytes) -> list[str]:
    """Most curves of a page share their dates."""
    return np.datetime_as_string(np.frombuffer(packed, "datetime64[D]")).tolist()


def _names(names: Values) -> list[str]:
    return [_text(str(name)) for name in names]


def _text(text: str) -> str:
    # "%{…}" is Plotly's template syntax; it shows the entity as a brace.
    return html.escape(text, quote=False).replace("%{", "%&#123;")
