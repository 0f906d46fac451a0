"""The errors that a user can cause. Each message names the place and the remedy."""

import difflib
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class AutofcError(ValueError):
    """The error raised for a mistake in the user's settings or data, never a fault in autofc.

    Its message names the place and the remedy. It is a `ValueError`, and the base class of
    the more specific errors in `autofc.errors`.

    Examples
    --------
    >>> import autofc
    >>> try:
    ...     autofc.Arima(seasonal=(0, 1, 1)).fit([12, 15, 11, 18, 13, 16, 12, 20])
    ... except autofc.AutofcError as error:
    ...     print(error)
    Seasonal terms need a season. Give `season`, or a dated series.
    """


class ConfigError(AutofcError):
    """A setting is unknown, repeated or impossible."""


class InputError(AutofcError):
    """A data file or frame cannot be read without guessing."""


class SeriesError(AutofcError):
    """One series cannot be modelled as asked. The rest of a batch is still forecast."""


class OutputError(AutofcError):
    """Results cannot be written."""


class ClusterError(AutofcError):
    """The Dask cluster cannot be reached, or cannot do the work."""


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Prefix any ConfigError raised in the block with `place`, which says where the mistake is."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{place}: {error}") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean …?" with the closest known name, or "" if none is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the items as "a, b and c". Items beyond the first `most` are counted: "and 3 more"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """A count with its noun in the singular or plural: "1 quarter", "2 quarters"."""
    return f"{count:,} {noun}" + ("" if count == 1 or noun.endswith("s") else "s")


def quoted(path: object) -> str:
    """The path, quoted if necessary so that it can be pasted into this system's command line."""
    text = str(path)
    if re.fullmatch(r"[\w./\\:-]+" if os.name == "nt" else r"[\w./:-]+", text):
        return text
    return shlex.quote(text) if os.name != "nt" and re.search(r'["$`\\!]', text) else f'"{text}"'
