"""The webhook for failed runs and checks."""

from collections.abc import Callable

from trend_pipeline.project import Project

_TIMEOUT_SECONDS = 10


def send(project: Project, problems: list[str], say: Callable[[str], None]) -> None:
    """Post one message for all of a run's problems. A webhook that is down never fails the run."""
    url = project.settings.alerts.webhook
    if not url or not problems:
        return
    import requests

    problems = list(dict.fromkeys(problems))
    text = "\n".join([f"Trend Pipeline, {project.folder.name} ({project.source.label}):", *problems])
    try:
        message = {"text": text, "project": str(project.folder), "problems": problems}
        requests.post(url, json=message, timeout=_TIMEOUT_SECONDS).raise_for_status()
    except requests.RequestException as error:
        # The URL is often the secret, and the error's own text would repeat it.
        reason = type(error).__name__ if error.response is None else f"status {error.response.status_code}"
        say(f"The webhook under [alerts] in trend.toml did not take the message ({reason}).")
