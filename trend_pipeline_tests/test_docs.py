"""The manual says what the code does."""

import re

import pytest

from trend_pipeline.project.settings import Settings
from trend_pipeline_tests import projects
from trend_pipeline_tests.conftest import ROOT

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", PAGES[ROOT / "docs" / page], re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", PAGES[target], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_setting_is_documented_and_every_stated_default_is_true():
    manual = "\n".join(PAGES.values())
    defaults = "\n".join(
        PAGES[ROOT / "docs" / f"{name}.md"] for name in ("method", "orders", "sizing", "contracts", "operations")
    )
    for _, section in Settings():
        for name, default in section:
            assert f"`{name}" in manual, name
            for stated in re.findall(rf"`{name} = ([\d.]+)`", defaults):
                assert float(stated) == default, name


def test_the_python_example_runs():
    names = {}
    exec(blocks("reference.md", "python")[0], names)
    assert names["result"].weights["combined"].iloc[-1].all()


def test_the_documented_tables_and_queries_work(finished):
    rows = re.findall(r"^\| (`.*`) \| .* \| `(.*)` \|$", PAGES[ROOT / "docs" / "reference.md"], re.MULTILINE)
    assert len(rows) > 10
    for tables, columns in rows:
        for table in re.findall(r"\w+", tables):
            assert set(columns.split(", ")) <= set(projects.query(finished, f"FROM {table}").columns), table
    assert list(projects.query(finished, blocks("operations.md", "sql")[0])["moved"]) == [0]
