"""How much of the best Sharpe ratio the simpler portfolios keep."""

import pandas as pd

from trend_pipeline.model.theory.experiments import APPROXIMATION_ASSETS, FACTOR_ASSETS
from trend_pipeline.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, Axis, Series, lines, scatter
from trend_pipeline.reports.page import Chart, Columns, Section, Table, Text

_PORTFOLIOS = {
    "agnostic_risk_parity": ("Agnostic risk parity", BLUE),
    "naive_markowitz": ("Naive Markowitz", ORANGE),
    "equal_weight": ("Equal weight", GREEN),
    "main_formula": ("Main formula, knowing γ", GREY),
}


def approximations_section(approximations: pd.DataFrame) -> Section:
    grown = {name: approximations[approximations["grown"] == name] for name in ("trends", "drifts")}
    floor = approximations[["factored_share", "main_share"]].min(axis=None) - 0.01
    return Section(
        "Approximations",
        [
            Text(
                "The exact optimum solves a linear system in V, the covariance of the n² ways to hold one asset on "
                "the signal of another. The paper approximates it twice: by factoring V, and then by its "
                "main formula, C⁻¹ (h_ξ C_ξ + h_μ M) C⁻¹. Both assume weak trends and drifts. Here one or the other "
                f"grows, in a simulated market of {APPROXIMATION_ASSETS} futures whose parameters are known exactly. "
                "The cost of having to estimate them is not in these charts."
            ),
            Columns([_shares_kept(name, rows, floor) for name, rows in grown.items()]),
        ],
    )


def _shares_kept(grown: str, rows: pd.DataFrame, floor: float) -> Chart:
    sizes, best = rows["size"], rows["optimal_sharpe"]
    series = [
        Series("Factored", sizes, rows["factored_share"], INK),
        Series("Main formula", sizes, rows["main_share"], BLUE),
    ]
    ends = sizes.min() / 1.05, sizes.max() * 1.05
    figure = lines(
        series,
        Axis(f"Size of the {grown}, times the simulated market's", "~g", ".2f", True, ends, list(sizes[::4])),
        Axis("Share of the optimal Sharpe ratio", ".0%", hover=".2%", range=(floor, 1.005)),
    )
    marks = ", ".join(f"{best.iloc[row]:.1f} at {sizes.iloc[row]:g}×" for row in range(0, len(rows), 8))
    return Chart(f"As {grown} grow", figure, f"The optimal yearly Sharpe ratio is {marks}.")


def factor_section(factor: pd.DataFrame) -> Section:
    exact = factor.pivot(index="exponent", columns="portfolio", values="exact")
    kept = exact.div(exact["main_formula"], axis="index").drop(columns="main_formula")
    table = pd.DataFrame(
        {"Portfolio": name} | {f"γ={exponent:g}": share for exponent, share in kept[key].items()}
        for key, (name, _) in _PORTFOLIOS.items()
        if key in kept
    )
    papers = kept.loc[0]
    return Section(
        "An unknown factor",
        [
            Text(
                "The paper argues for agnostic risk parity by supposing that the whole trend lies on one eigenmode of "
                f"the correlation matrix, and that nobody knows which. Here each mode of {FACTOR_ASSETS} simulated "
                "futures carries it in turn. The trend's variance is proportional to that mode's eigenvalue to a "
                "power γ."
            ),
            Text(
                "As written, the paper's case is γ = 0: the same trend on any mode. There agnostic risk parity keeps "
                f"{papers['agnostic_risk_parity']:.0%} of the main formula's Sharpe ratio, and naive Markowitz "
                f"{papers['naive_markowitz']:.0%}. The main formula gives naive Markowitz at γ = 1, agnostic risk "
                "parity at γ = 1.5 and equal weight at γ = 2. So agnostic risk parity is a bet that large modes trend "
                "more, for their risk, than small ones."
            ),
            _factor_chart(factor),
            Table.of("Share of the main formula's Sharpe ratio", table, ".0%"),
        ],
    )


def _factor_chart(factor: pd.DataFrame) -> Chart:
    series = []
    for key, (name, colour) in reversed(_PORTFOLIOS.items()):
        rows = factor[factor["portfolio"] == key]
        x, simulated, margin = rows["exponent"], rows["simulated"], 2 * rows["standard_error"]
        if key == "main_formula":
            series.append(Series(name, x, rows["exact"], colour, "dashed"))
            continue
        series.append(Series(name, x, rows["exact"], colour, "line", group=key))
        error = (simulated - margin, simulated + margin)
        series.append(Series(f"{name}, simulated", x, simulated, colour, error=error, legend=False, group=key))
    figure = scatter(series, Axis("Exponent γ", "~g"), Axis("Yearly Sharpe ratio", ".1f", hover=".3f"), height=420)
    return Chart(
        "With the trend on one unknown eigenmode",
        figure,
        "Lines join exact values. Dots are simulated, with two standard errors either side.",
    )
