"""A small simulated market with awkward parts, and a whole sweep in memory."""

import numpy as np
import pandas as pd

from trend_pipeline.model.instruments import universe
from trend_pipeline.model.parallel import map_on_cores
from trend_pipeline.model.settings import MethodSettings
from trend_pipeline.model.sweep.grid import expand
from trend_pipeline.model.sweep.market import Market
from trend_pipeline.model.sweep.periods import split
from trend_pipeline.model.sweep.trials import run_trials
from trend_pipeline.model.sweep.winner import judge
from trend_pipeline.model.theory.simulation import simulated_market

BASE = MethodSettings.parse({"model": {"min_weeks": 8}}, "the test")


def awkward_market():
    """One instrument starts late, one goes stale for a while, one is delisted, and some days are holidays."""
    prices, instruments = simulated_market(6, 500)
    prices.iloc[:130, 1] = np.nan
    prices.iloc[200:225, 2] = prices.iloc[200, 2]
    prices.iloc[330:, 3] = np.nan
    return Market(prices.drop(prices.index[[99, 104, 250]]), universe(instruments))


def swept(market, values, mapper=map_on_cores, **periods):
    grid = expand(values, BASE, "the test")
    periods = split(market, grid, **periods)
    scores = pd.concat(run_trials(market, grid.trials, periods, mapper)).sort_index()
    return grid, periods, scores, judge(market, grid, periods, scores, mapper)
