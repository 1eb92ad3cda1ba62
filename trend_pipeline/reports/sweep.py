"""A sweep's page, and the few lines that end the command."""

from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from trend_pipeline.model.statistics import wealth
from trend_pipeline.model.sweep.grid import Grid, describe, spell
from trend_pipeline.model.sweep.periods import Periods
from trend_pipeline.model.sweep.winner import Winner, ranked
from trend_pipeline.reports import charts
from trend_pipeline.reports.charts import Axis, Series
from trend_pipeline.reports.formats import count, day, number
from trend_pipeline.reports.page import Block, Chart, Notice, Page, Section, Table, Tabs, Text, Tile, Tiles

_MOST_LISTED = 500
_COLUMNS = {
    "net_sharpe": ("Net Sharpe", ".2f"),
    "gross_sharpe": ("Gross Sharpe", ".2f"),
    "net_return": ("Net return", ".1%"),
    "volatility": ("Volatility", ".1%"),
    "max_drawdown": ("Worst drawdown", ".1%"),
    "turnover": ("Turnover", ",.0f"),
}
_MAPPED = {"net_sharpe": "net Sharpe ratio", "gross_sharpe": "gross Sharpe ratio", "turnover": "yearly turnover"}


@dataclass(frozen=True)
class SweepReport:
    id: str
    source: str
    simulated: bool
    grid: Grid
    periods: Periods
    scores: pd.DataFrame
    """In sample, by trial number."""
    winner: Winner
    other_trials: int
    """How many the project's other sweeps have run."""

    @property
    def in_sample(self) -> pd.Series:
        """The winner's scores."""
        return self.scores.loc[self.winner.trial.number]

    @property
    def in_sample_days(self) -> str:
        dates = self.winner.net.index
        return f"{day(dates[0])} to {day(dates[dates < self.periods.held_out_from][-1])}"

    @property
    def held_out_days(self) -> str:
        return f"{day(self.periods.held_out_from)} to {day(self.periods.last)}"


def summary_lines(report: SweepReport) -> list[str]:
    winner = report.winner
    return [
        f"{report.source}.",
        f"Winner of {count(len(report.scores), 'trial')}, trading {winner.trial.strategy}: "
        + describe(winner.trial.varied),
        f"  Held out, {report.held_out_days}: net Sharpe ratio {winner.held_out['net_sharpe']:.2f} "
        f"± {number(winner.held_out_error)}, against {winner.base_held_out['net_sharpe']:.2f} with trend.toml as it is",
        f"  In sample, {report.in_sample_days}: net Sharpe ratio {report.in_sample['net_sharpe']:.2f}",
        f"  Deflated Sharpe ratio: {_confidence(winner)} confidence of beating luck's {winner.luck_sharpe:.2f}",
        *(notice.text for notice in _notices(report)),
    ]


def sweep_page(report: SweepReport) -> Page:
    return Page(
        title=f"Sweep of {', '.join(report.grid.axes)}",
        subtitle=f"{count(len(report.scores), 'trial')}, stored as sweep {report.id}",
        sections=[_winner_section(report), *_maps_section(report), _trials_section(report)],
        notices=_notices(report),
        label=report.source,
        stamp="Simulated data" if report.simulated else "",
    )


def _confidence(winner: Winner) -> str:
    return "over 99.9%" if winner.deflated_sharpe > 0.999 else f"{winner.deflated_sharpe:.1%}"


def _notices(report: SweepReport) -> list[Notice]:
    texts, winner = [], report.winner
    before, after = report.in_sample["net_sharpe"], winner.held_out["net_sharpe"]
    if after < before - winner.held_out_error:
        texts.append(
            f"The net Sharpe ratio fell from {before:.2f} in sample to {after:.2f} held out. Expect the second."
        )
    edges = {
        name: value
        for name, value in winner.trial.varied.items()
        if not isinstance(value, str) and len(axis := report.grid.axes[name]) > 1 and value in (axis[0], axis[-1])
    }
    if edges:
        texts.append(f"The winner is on the grid's edge, at {describe(edges)}. The best value may lie beyond it.")
    if report.winner.deflated_sharpe < 0.95:
        texts.append("The deflated Sharpe ratio is below 95%: luck alone could have produced this winner.")
    if report.other_trials:
        texts.append(
            f"This project's other sweeps have run {count(report.other_trials, 'trial')}, which the deflation does "
            "not count. If their held-out results shaped this grid, those days are no longer a fair test."
        )
    if idle := len(report.scores) - len(ranked(report.scores)):
        texts.append(f"Left out, as nothing was held in sample: {count(idle, 'trial')}.")
    return [Notice(text, "warning") for text in texts]


def _winner_section(report: SweepReport) -> Section:
    winner = report.winner
    tiles = [
        Tile(
            "Net Sharpe, held out",
            number(winner.held_out["net_sharpe"]),
            f"± {number(winner.held_out_error)}, {report.held_out_days}",
        ),
        Tile("trend.toml, held out", number(winner.base_held_out["net_sharpe"]), "with no setting changed"),
        Tile("Net Sharpe, in sample", number(report.in_sample["net_sharpe"]), report.in_sample_days),
    ]
    rows = pd.DataFrame(
        [winner.held_out, winner.base_held_out, report.in_sample],
        ["Winner, held out", "trend.toml, held out", "Winner, in sample"],
    )
    growth = Series("Winner", winner.net.index, wealth(winner.net.to_numpy()))
    curve = charts.lines([growth], y=Axis("Growth of 1, after costs", hover=".2f", log=True))
    return Section(
        "The winner",
        [
            Text(
                f"The best in-sample net Sharpe ratio, trading {winner.trial.strategy}, comes with "
                f"{describe(winner.trial.varied)}. It was chosen before any held-out price was used."
            ),
            Tiles(tiles),
            Text(
                "The held-out figure is the fair one, and its ± is one standard error. In sample, the deflated Sharpe "
                f"ratio gives {_confidence(winner)} confidence of beating {number(winner.luck_sharpe)}, which the best "
                "of so many trials would show if none had any skill. That does not make the winner better than its "
                "neighbours."
            ),
            _table("In sample and held out", rows.index.to_frame(name=""), rows),
            Chart(
                "The winner, in sample and then held out",
                charts.with_marker(curve, "In sample", x=report.periods.held_out_from),
                "Only what lies to the right of the dotted line played no part in the choice.",
            ),
        ],
    )


def _maps_section(report: SweepReport) -> list[Section]:
    varied = [name for name, values in report.grid.axes.items() if len(values) > 1]
    if not varied:
        return []
    planes = list(combinations(varied, min(len(varied), 2)))
    views: dict[str, list[Block]] = {
        _COLUMNS[score][0]: [_heat_map(report, plane, score) for plane in planes] for score in _MAPPED
    }
    advice = Text("Trust a broad plateau over a lone peak. Held-out results are not mapped, so that none is picked.")
    return [Section("Heat maps, in sample", [advice, Tabs(views)])]


def _heat_map(report: SweepReport, plane: tuple[str, ...], score: str) -> Chart:
    """The slice of the grid through the winner. The setting with more values runs down, where a phone has room."""
    axes = report.grid.axes
    down, *across = sorted(plane, key=lambda name: -len(axes[name]))
    fixed = {name: value for name, value in report.winner.trial.varied.items() if name not in plane}
    values = ranked(report.scores)[score]
    columns = [spell(value) for value in axes[across[0]]] if across else [_COLUMNS[score][0]]
    frame = pd.DataFrame(index=[spell(value) for value in axes[down]], columns=columns, dtype=float)
    for trial in report.grid.trials:
        if fixed.items() <= trial.varied.items() and trial.number in values.index:
            column = spell(trial.varied[across[0]]) if across else columns[0]
            frame.loc[spell(trial.varied[down]), column] = values[trial.number]
    figure = charts.heat_map(
        frame,
        Axis(across[0] if across else ""),
        Axis(down),
        format=_COLUMNS[score][1],
        centre=0 if values.min() < 0 else None,
    )
    caption = f"At the winner's {describe(fixed)}." if fixed else ""
    return Chart(f"In-sample {_MAPPED[score]} by {' and '.join(plane)}", figure, caption)


def _trials_section(report: SweepReport) -> Section:
    ranking = ranked(report.scores)
    best = ranking.iloc[:_MOST_LISTED]
    settings = pd.DataFrame([report.grid.trials[number - 1].varied for number in best.index], best.index).map(spell)
    caption = f"From {day(report.periods.first)}. Returns, volatility and turnover are yearly, over capital."
    if len(best) < len(ranking):
        caption += f" These are the best {len(best)}; the table sweep_trials has them all."
    return Section("Trials, in sample", [_table("In-sample results, the best first", settings, best, caption)])


def _table(title: str, words: pd.DataFrame, scores: pd.DataFrame, caption: str = "") -> Table:
    numbers = scores[list(_COLUMNS)].set_axis([heading for heading, _ in _COLUMNS.values()], axis="columns")
    return Table.of(title, words.join(numbers), dict(_COLUMNS.values()), caption, words.shape[1])
