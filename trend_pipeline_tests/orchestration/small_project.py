"""A small project on simulated prices in a file."""

from trend_pipeline.model.theory.simulation import simulated_market
from trend_pipeline_tests import projects


def small_project(folder, days=400):
    return projects.write_project(folder, *simulated_market(5, days), pipeline={"partition": "year"})


def assert_same_rows(folder, other, *tables):
    expected = projects.contents(other, tables)
    assert all(map(len, expected.values()))
    projects.assert_same(projects.contents(folder, tables), expected)
