import pytest

from trend_pipeline_tests.trading.futures_desk import MONDAY, TUESDAY, FuturesDesk


@pytest.fixture
def new(tmp_path):
    """A `FuturesDesk` that has never run."""
    return FuturesDesk(tmp_path / "desk")


@pytest.fixture(scope="session")
def _monday(tmp_path_factory):
    desk = FuturesDesk(tmp_path_factory.mktemp("monday") / "desk")
    desk.first = desk.opening(MONDAY)
    assert (len(desk.first), desk.code) == (4, 0)
    return desk


@pytest.fixture
def monday(_monday, tmp_path):
    """It has listed its `first` tickets, one for each instrument, on Monday night."""
    return _monday.copy(tmp_path / "desk")


@pytest.fixture(scope="session")
def _tuesday(_monday, tmp_path_factory):
    desk = _monday.copy(tmp_path_factory.mktemp("tuesday") / "desk")
    desk.fill(desk.fills(desk.first, TUESDAY))
    desk.run(TUESDAY)
    return desk


@pytest.fixture
def tuesday(_tuesday, tmp_path):
    """Those were filled on Tuesday, and that night has been run."""
    return _tuesday.copy(tmp_path / "desk")
