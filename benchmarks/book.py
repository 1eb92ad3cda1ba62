"""Print the book's figures on the sample: by period, beside the ideal portfolio, and on larger universes."""

import pandas as pd

from benchmarks.markets import sample_market
from trend_pipeline import book_backtest
from trend_pipeline.project.scaffold import RECOMMENDED
from trend_pipeline.reports import paper


def rows(title, prices, instruments, periods, book=RECOMMENDED, ideal=False):
    result = book_backtest(prices, instruments, {"book": book})
    for name, start, end in periods:
        row = result.ideal.summary(start, end).loc["combined"] if ideal else result.summary(start, end).loc["book"]
        figures = f"{row.net_sharpe:.2f} | {row.volatility:.1%} | {row.max_drawdown:.0%} | {row.turnover:.0f}"
        print(f"| {title} | {name} | {figures} |")


if __name__ == "__main__":
    prices, everything = sample_market("all")
    papers = sample_market()[1]
    last = prices.index[-1]
    periods = [
        ("since 1993", paper.START, None),
        ("the paper's period", paper.START, paper.END),
        ("since the paper", f"{pd.Timestamp(paper.END) + pd.Timedelta(days=1):%F}", None),
        *((f"last {years} years", f"{last - pd.DateOffset(years=years, days=-1):%F}", None) for years in (10, 3)),
    ]
    print("| Portfolio | Period | Net Sharpe ratio | Volatility | Worst drawdown | Turnover a year |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    rows("The book, 39 futures", prices, papers, periods)
    rows("The same, without max_shock_loss", prices, papers, periods[:1], book={})
    rows("The ideal portfolio, 39 futures", prices, papers, periods[:1], ideal=True)
    commodities = everything[everything["asset_class"] == "commodity"]
    rows("The book, with 33 commodities", prices, pd.concat([papers, commodities]), [periods[0], *periods[3:]])
    rows("The book, all 84", prices, everything, [periods[0], *periods[3:]])
    rows(
        "The same, at three times the costs",
        prices,
        everything.assign(cost_bps=3 * everything["cost_bps"]),
        periods[:1],
    )
