"""What day it is."""

import datetime
from zoneinfo import ZoneInfo


def today(zone: str) -> datetime.date:
    return datetime.datetime.now(ZoneInfo(zone)).date()
