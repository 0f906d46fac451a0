"""Keep output readable in a Windows code page, by spelling out the characters that it lacks."""

import codecs
import io
import sys
import unicodedata

_ASCII_SPELLINGS = {
    "−": "-", "–": "-", "—": "-", "→": "->", "←": "<-", "×": "x", "÷": "/", "·": "*", "≤": "<=",
    "≥": ">=", "±": "+/-", "‘": "'", "’": "'", "²": "^2", "³": "^3", "━": "-", "─": "-",
}  # fmt: skip


def spell_out_unencodable() -> None:
    """Make stdout and stderr write ASCII for characters that they cannot encode: '->' for '→'."""
    codecs.register_error("autofc", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="autofc")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _ASCII_SPELLINGS:
        return _ASCII_SPELLINGS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK") and len(name.split()) == 4:
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.lower() if character.islower() else letter.capitalize()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return bare or character.encode("ascii", "backslashreplace").decode()
