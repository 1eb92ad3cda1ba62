import pytest

from trend_pipeline import UserError
from trend_pipeline.project import Project
from trend_pipeline_tests import projects


def settings_of(folder, text, encoding="utf-8"):
    (folder / "trend.toml").write_text(text, encoding=encoding)
    return Project(folder).settings


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_settings_saved_by_a_windows_editor_keep_their_letters(tmp_path, encoding):
    assert settings_of(tmp_path, '[prices]\npath = "Cotações"', encoding).prices.path == "Cotações"


@pytest.mark.parametrize(
    "text",
    [
        "[model]\nclip = 1e-300",
        "[pipeline]\nfirst_partition = 0001-01-01",
        "[book]\nband = 10",
        "[book]\ncapital = 1e30",
    ],
)
def test_a_number_outside_its_range_is_refused_by_name(tmp_path, text):
    with pytest.raises(UserError, match=text.split()[1]):
        settings_of(tmp_path, text)


def test_a_mistyped_webhook_is_not_printed(tmp_path):
    with pytest.raises(UserError, match="webhook") as caught:
        settings_of(tmp_path, '[alerts]\nwebhook = "htps://example.invalid/s3cret"')
    assert "s3cret" not in str(caught.value)


def test_a_simulation_too_large_to_finish_is_refused_at_once(tmp_path):
    assert "too many" in projects.cli(tmp_path, "init", "--instruments", 5000, "--days", 50_000, exit_code=1).output


def test_control_characters_in_names_do_not_reach_the_terminal_and_a_near_miss_of_a_column_is_noted(desk):
    desk.instruments = desk.instruments.assign(name="\x1b[2J", max_contract=5)
    desk.instruments = desk.instruments.rename(index={"YEN": "Y\x1b]0;EN"})
    desk.prices = desk.prices.rename(columns={"YEN": "Y\x1b]0;EN"})
    desk.save()
    said = "".join(desk.cli(command).output for command in ("run", "status", "orders"))
    assert "\x1b" not in said
    assert "max_contracts" in said
