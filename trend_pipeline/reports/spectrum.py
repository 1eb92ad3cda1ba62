"""The correlation matrix's eigenvalues, and the risk that each strategy realised on each eigenmode."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trend_pipeline.model.weights import TRADING_DAYS
from trend_pipeline.reports.charts import BLUE, GREY, INK, Axis, Series, lines, scatter
from trend_pipeline.reports.formats import day, number
from trend_pipeline.reports.page import Block, Chart, Columns, Section, Table, Tabs, Text
from trend_pipeline.reports.portfolios import ARP, EW, NM, RP, TORP, colour, in_order, label

LEAST_SHARE_OF_MEMBERS = 0.9
POWERS = {EW: 0.0, ARP: -0.5, NM: -1.0}
"""p, for the strategies whose direction is Kᵖ s."""
_MIN_WEEKS = 26
_MIN_MODES = 3
_WEEKS_A_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Spectrum:
    eigenvalues: pd.DataFrame
    """date, q, raw, cleaned: the last closed week's, the largest first."""
    risks: pd.DataFrame
    """strategy, mode, weeks, first_week, eigenvalue, and risk: the root mean square of the weekly profit."""


def paper_slope(power: float) -> float:
    """Of log risk against log √λ. A mode's position is λᵖ times its signal, and its return has the size √λ."""
    return 2 * power + 1


def noise_slope(power: float) -> float:
    """The paper takes all modes' signals to be equally large. A sum of past returns has the size √λ too."""
    return paper_slope(power) + 1


def measured_slope(modes: pd.DataFrame) -> float:
    x, y = np.log(modes["eigenvalue"]) / 2, np.log(modes["risk"])
    return float(x.cov(y) / x.var()) if x.var() > 1e-12 else np.nan


def by_strategy(risks: pd.DataFrame, target_volatility: float) -> dict[str, pd.DataFrame]:
    """The modes of each strategy that has enough of them, with risk as an annual fraction of capital."""
    usable = risks[(risks["weeks"] >= _MIN_WEEKS) & (risks["risk"] > 0)]
    annual = usable.assign(risk=usable["risk"] * target_volatility * np.sqrt(_WEEKS_A_YEAR / TRADING_DAYS))
    modes = {name: annual[annual["strategy"] == name] for name in in_order(annual["strategy"])}
    return {name: rows for name, rows in modes.items() if len(rows) >= _MIN_MODES}


def slopes_table(modes: dict[str, pd.DataFrame]) -> Table:
    rows = [
        [label(name), number(paper_slope(p), ".0f"), number(noise_slope(p), ".0f"), number(measured_slope(modes[name]))]
        for name, p in POWERS.items()
        if name in modes
    ]
    caption = "A least-squares fit of log risk against log √λ. A slope of 0 is the same risk on every mode."
    return Table("Slope of risk against √λ", ["Strategy", "The paper", "Signals of noise", "Measured"], rows, caption)


def section(spectrum: Spectrum, target_volatility: float) -> Section:
    modes = by_strategy(spectrum.risks, target_volatility)
    blocks: list[Block] = [
        Text(f"Risk by eigenmode needs {_MIN_MODES} instruments or more, nearly all held for {_MIN_WEEKS} weeks.")
    ]
    last: list[Block] = [_eigenvalues(spectrum.eigenvalues)] if len(spectrum.eigenvalues) > 1 else []
    if modes:
        explanation = (
            "The paper expects a mode's risk to grow as √λ for equal weight, to be flat for agnostic risk parity, and "
            "to fall as 1/√λ for naive Markowitz. That holds if the signal is equally large on every mode. But a "
            "signal is a sum of past returns, so where those are mostly noise it has the size √λ itself, and every "
            "slope is higher by one. Both predictions are drawn."
        )
        blocks = [Text(explanation), *_risk_charts(modes)]
        last.insert(0, slopes_table(modes))
    return Section("Eigenmodes", [*blocks, Columns(last)])


def _risk_charts(modes: dict[str, pd.DataFrame]) -> list[Block]:
    """A chart for each strategy on common axes, and one of them all."""
    every = pd.concat(modes.values())
    roots, risks = np.sqrt(every["eigenvalue"]), every["risk"]
    x = Axis("√λ of the eigenmode", hover=".2f", log=True, range=(roots.min() / 1.15, roots.max() * 1.15))
    y = Axis("Annual volatility on the mode", "~%", ".3%", log=True, range=(risks.min() / 1.5, risks.max() * 1.5))
    method = (
        "Each week's profit, before lag and costs, is split over the eigenvectors known the week before, in the "
        f"weeks from {day(every['first_week'].min())} that have at least {LEAST_SHARE_OF_MEMBERS:.0%} of the largest "
        "number of instruments. Theory gives a slope and no level, so each line goes through the centre of its points."
    )
    if TORP in modes:
        modes = {name: rows for name, rows in modes.items() if name != RP}
        method += " Risk parity is not drawn: trend on risk parity holds much the same portfolio, long or short."
    points = {name: _points(name, rows) for name, rows in modes.items()}
    apart = [
        Chart(label(name), scatter([replace(points[name], legend=False), *_predictions(name, rows)], x, y, 320))
        for name, rows in modes.items()
    ]
    together = Chart("Realised risk by eigenmode", scatter(list(points.values()), x, y, 460))
    return [Text(method), Tabs({"Against theory": [Columns(apart)], "Together": [together]})]


def _points(name: str, modes: pd.DataFrame) -> Series:
    labels = [f"Mode {mode}" for mode in modes["mode"]]
    return Series(label(name), np.sqrt(modes["eigenvalue"]), modes["risk"], colour(name), labels=labels)


def _predictions(name: str, modes: pd.DataFrame) -> list[Series]:
    if name not in POWERS:
        return []
    roots = np.sqrt(modes["eigenvalue"].to_numpy())
    ends = np.array([roots.min(), roots.max()])
    centre, level = np.exp(np.log(roots).mean()), np.exp(np.log(modes["risk"]).mean())
    paper, noise = (level * (ends / centre) ** slope(POWERS[name]) for slope in (paper_slope, noise_slope))
    return [
        Series("The paper", ends, paper, INK, "dashed", 1.2),
        Series("Signals of noise", ends, noise, INK, "line", 1.2),
    ]


def _eigenvalues(week: pd.DataFrame) -> Chart:
    ranks = np.arange(1, len(week) + 1)
    series = [
        Series("Measured", ranks, week["raw"], GREY, "line+markers" if len(week) <= 60 else "line"),
        Series("Cleaned", ranks, week["cleaned"], BLUE, width=2),
    ]
    caption = (
        f"The week of {day(week['date'].iloc[0])}. Instruments over effective weeks: q = {week['q'].iloc[0]:.3f}. "
        "The smaller q is, the less noise there is to clean."
    )
    figure = lines(series, Axis("Rank"), Axis("Eigenvalue", hover=".3f", log=True), 340)
    return Chart("Eigenvalues before and after cleaning", figure, caption)
