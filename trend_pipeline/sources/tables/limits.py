"""Sizes past which a file is refused before it can exhaust the memory."""

from trend_pipeline.errors import UserError

FILE_BYTES = 2**30
MEMBERS = 100_000
COLUMNS = 20_000
WORKBOOK_BYTES = 2**29
SHEET_CELLS = 20_000_000
TABLE_CELLS = 200_000_000


def enforce(size: int, limit: int, what: str, place: object, cure: str = "Split it into smaller files.") -> None:
    if size > limit:
        raise UserError(f"{place} is past the limit of {limit:,} {what}. {cure}")
