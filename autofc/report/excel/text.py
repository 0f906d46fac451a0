"""Makes users' text legal in Excel cells and sheet names."""

import re
import unicodedata
from xml.sax.saxutils import escape

LONGEST_TEXT = 32_767
LONGEST_NAME = 31
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# Matches the start of text that Excel would decode as an escape: it reads _x0041_ as the letter A.
LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
# Excel forbids / \ ? * [ ] : in sheet names. Quotes, "!" and commas are replaced too, because some
# programs mishandle them.
_NOT_IN_NAMES = re.compile(r"""[/\\?*\[\]:'"!,\s]+""")


def legal_text(text: str) -> str:
    """`text` cut to fit a cell, with spaces for the characters that XML forbids."""
    return _NOT_XML.sub(" ", text[: LONGEST_TEXT // 2])


def xml_text(text: str) -> str:
    """Escape `text` for the workbook's XML, so that Excel shows it literally."""
    return escape(LOOKS_ESCAPED.sub("_x005F_", legal_text(text)))


class SheetNames:
    """Makes sheet names that are legal in Excel and unique, ignoring case."""

    def __init__(self, reserved: tuple[str, ...]) -> None:
        # Excel reserves the sheet name "History".
        self._taken = {_comparison_key(name) for name in (*reserved, "History")}

    def claim(self, wanted: str) -> str:
        """Reserve and return the legal, unused name nearest to `wanted`."""
        stem = (
            _NOT_IN_NAMES.sub(" ", LOOKS_ESCAPED.sub(" ", legal_text(wanted))).strip() or "Series"
        )
        name, copy = _truncate(stem, LONGEST_NAME), 1
        while _comparison_key(name) in self._taken:
            copy += 1
            name = f"{_truncate(stem, LONGEST_NAME - len(str(copy)) - 3)} ({copy})"
        self._taken.add(_comparison_key(name))
        return name


def _comparison_key(name: str) -> str:
    """The name without case or accents, which some spreadsheets ignore when comparing names."""
    letters = unicodedata.normalize("NFKD", name.upper().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _truncate(text: str, length: int) -> str:
    """`text` cut to `length` UTF-16 units, which is how Excel counts."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").rstrip()
