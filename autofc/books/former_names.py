"""Keep the names that release 0.1 gave, for the series that a config still calls by them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from autofc.config.schema import Config
from autofc.config.series_list import Names
from autofc.reading.dataset import Dataset
from autofc.reading.namesakes import under_names


def as_the_config_names_them(
    dataset: Dataset, config: Config, overridden: Iterable[str]
) -> Dataset:
    """The dataset with the old names that the config uses, so that its results keep them too."""
    former = {
        read.former_name: name
        for name, read in dataset.series.items()
        if read.former_name and read.former_name not in dataset.series
    }
    if not former:
        return dataset
    current, old = Names(dataset.series), Names(former)
    unknown = (
        typed for typed in {*_typed(config), *overridden} if not current.named_or_matching(typed)
    )
    names = {former[name]: name for typed in unknown for name in old.named_or_matching(typed)}
    reads = (under_names(read, names) for read in dataset.series.values())
    budgets = tuple(line._replace(name=names.get(line.name, line.name)) for line in dataset.budgets)
    return replace(dataset, series={read.series.name: read for read in reads}, budgets=budgets)


def _typed(config: Config) -> Iterator[str]:
    """Every name and pattern in the keys of that release."""
    yield from (entry.name or entry.pattern or "" for entry in config.series)
    yield from (
        name for entry in (config.defaults, *config.series) for name, _ in entry.lagged_drivers
    )
    yield from (name for total in config.totals for name in (*total.add, *total.subtract))
    yield from (name for group in config.groups for name in group.series)
    yield from config.exclude
