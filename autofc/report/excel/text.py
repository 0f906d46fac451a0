"""Makes users' text legal in Excel cells and sheet names."""

import re

LONGEST_TEXT = 32_767
LONGEST_NAME = 31
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# Excel forbids the first seven; the rest would need quoting that not every reader gets right.
_NOT_IN_NAMES = re.compile(r"""[/\\?*\[\]:'"!,\s]+""")


def legal_text(text: str) -> str:
    """`text` cut to fit a cell, with spaces for the characters that XML forbids."""
    return _NOT_XML.sub(" ", text[: LONGEST_TEXT // 2])


class SheetNames:
    """Makes sheet names that are legal in Excel and unique, ignoring case."""

    def __init__(self, reserved: tuple[str, ...]) -> None:
        self._taken = {name.casefold() for name in (*reserved, "History")}  # Excel keeps History

    def claim(self, wanted: str) -> str:
        """Reserve and return the legal, unused name nearest to `wanted`."""
        stem = _NOT_IN_NAMES.sub(" ", legal_text(wanted)).strip() or "Series"
        name, copy = _truncate(stem, LONGEST_NAME), 1
        while name.casefold() in self._taken:
            copy += 1
            name = f"{_truncate(stem, LONGEST_NAME - len(str(copy)) - 3)} ({copy})"
        self._taken.add(name.casefold())
        return name


def _truncate(text: str, length: int) -> str:
    """`text` cut to `length` UTF-16 units, which is how Excel counts."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").rstrip()
