import tomllib
from pathlib import Path
from typing import Any

import click

from trend_pipeline.cli.options import project_option, scheduler_option
from trend_pipeline.errors import UserError

_FILE_KEYS = ("grid", "hold_out", "start")


@click.command()
@project_option
@click.option("--vary", multiple=True, metavar="NAME=A,B,…", help="A setting and its values. Repeat it for each.")
@click.option("--grid", "file", type=click.Path(dir_okay=False, path_type=Path), help="A TOML file of the same.")
@click.option("--hold-out", metavar="SHARE|DATE", help="The final days, kept out of the choice. Default: 0.2.")
@click.option("--start", metavar="DATE", help="The first day on which to compare the trials.")
@scheduler_option
def sweep(
    folder: Path, vary: tuple[str, ...], file: Path | None, hold_out: str | None, start: str | None, scheduler: str
) -> None:
    """Backtest a grid of settings, and judge the winner on held-out days.

    For example: trend-pipeline sweep --vary signal_days=50,100,200 --vary smoothing_days=1,5,20
    """
    if not vary and file is None:
        raise click.UsageError("Say what to vary, as in --vary signal_days=50,100,200, or give a file with --grid.")
    config = _read(file) if file else {"grid": {}}
    config["grid"] |= _flags(vary)
    flags = {"hold_out": hold_out, "start": start, "scheduler": scheduler}
    config |= {key: value for key, value in flags.items() if value is not None}

    from trend_pipeline.engine.session import turn
    from trend_pipeline.engine.sweep import base_settings
    from trend_pipeline.model.sweep.grid import expand
    from trend_pipeline.orchestration.sweep import launch_sweep
    from trend_pipeline.project import Project
    from trend_pipeline.project.default import ensure_project
    from trend_pipeline.reports.sweep import summary_lines

    project = Project(folder.resolve())
    if not project.settings_file.exists():
        with turn(project.folder, click.echo):
            ensure_project(project.folder, click.echo)
    # Checked before the run, so that a slip is blamed on its file or flag, and leaves no failed run behind.
    place = " and ".join([str(file)] * bool(file) + ["--vary"] * bool(vary))
    config["grid"] = expand(config["grid"], base_settings(project), place, project.settings.book).axes
    outcome = launch_sweep(project, config, click.echo)
    click.echo("\n".join(["", *summary_lines(outcome.report), "", f"Report: {outcome.path}"]))


def _flags(vary: tuple[str, ...]) -> dict[str, list[str]]:
    grid = {}
    for flag in vary:
        name, equals, values = (part.strip() for part in flag.partition("="))
        if not equals:
            raise UserError(f'--vary "{flag}" has no values. Write it as --vary signal_days=50,100,200.')
        if name in grid:
            raise UserError(f'--vary names "{name}" twice. Give all its values at once, with commas between them.')
        grid[name] = [value.strip() for value in values.split(",")]
    return grid


def _read(file: Path) -> dict[str, Any]:
    try:
        config = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UserError(
            f"{file} is not valid TOML in UTF-8: {error}. Write lists as signal_days = [50, 100]."
        ) from None
    for key in config:
        if key not in _FILE_KEYS:
            raise UserError(f'{file}: "{key}" is not one of {", ".join(_FILE_KEYS)}. Settings go under [grid].')
    if not isinstance(config.get("grid"), dict):
        raise UserError(f"{file} has no [grid]. Add that line, and under it lists such as signal_days = [50, 100].")
    if misplaced := config["grid"].keys() & {"hold_out", "start"}:
        raise UserError(f'{file}: "{min(misplaced)}" is under [grid]. Move it above that line.')
    return {key: value if key == "grid" else str(value) for key, value in config.items()}
