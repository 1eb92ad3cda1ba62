"""Making cells that look the same compare equal."""

import re
import unicodedata
from collections.abc import Sequence

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]"
)
_KEPT_AS_TEXT = re.compile(r"""^'(?=[=+\-@])|^="(.*)"$""")


def tidy(cell: str) -> str:
    """A cell without padding, invisible characters, or the marks that keep it text in a spreadsheet."""
    if cell.isascii() and cell.isalnum():
        return cell
    cell = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    return _KEPT_AS_TEXT.sub(r"\1", cell)


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row begins with "#" as a remark does, rather than as the name "#AAPL" or an error does."""
    return row[0].startswith("#") and not is_error(row[0]) and (row[0][1:2] in " #" or not any(row[1:]))


def is_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a broken formula, or in a column that is too narrow."""
    return re.fullmatch(r"#(N/A.*|NV|[A-Z/0]+[!?]|#+)", cell) is not None


def caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def fold(text: str) -> str:
    """Lower case without accents, for looking words up."""
    if text.isascii():
        return text.lower()
    return "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))


def quoted(cell: str) -> str:
    """A cell for a message."""
    cell = tidy(cell)
    return f'"{cell}"' if len(cell) <= 60 else f'"{cell[:57]}..."'
