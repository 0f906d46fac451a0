"""Which lines get models, and their drivers. A driver is an assumption, or a line's forecast."""

from collections.abc import Mapping

from autofc.books.graph import Derived, Link
from autofc.books.lines import Modelled
from autofc.books.roster import Choice, Roster, placed
from autofc.config.series_list import Names


def modelled_definitions(roster: Roster, stated: Mapping[str, Derived]) -> dict[str, Modelled]:
    """The chosen series that the config does not define. One with `ratio_to` gives its share."""
    defined = [name for name, derived in stated.items() if not derived.share]
    replaced = {name.casefold() for name in defined}
    series = [name for name in roster.dataset.series if name.casefold() not in replaced]
    names, listed = (Names(defined), Names(series)), dict[int, tuple[Link, ...]]()
    for choice in roster.choices.values():
        if id(choice.modelling) not in listed:
            listed[id(choice.modelling)] = _listed(choice, *names)
    sources = {link.source for links in listed.values() for link in links}
    forecast = {name for name in sources if name in defined or _ends_with_the_books(name, roster)}
    shared = {
        key: Modelled(links, tuple(link for link in links if link.source in forecast))
        for key, links in listed.items()
    }
    definitions = {}
    for name, choice in roster.choices.items():
        if name.casefold() not in replaced:
            # A line that drives others has only the drivers that its own entry gives.
            is_bare = name in forecast and not choice.states_by_name({"drivers"})
            label = stated[name].share if name in stated else name
            definitions[label] = Modelled() if is_bare else shared[id(choice.modelling)]
    return definitions


def _listed(choice: Choice, defined: Names, series: Names) -> tuple[Link, ...]:
    links = []
    for typed, lag in choice.modelling.lagged_drivers:
        with placed(choice.place):
            sources = [name] if (name := defined.find(typed)) else series.require(typed, "drivers")
        links += [Link(source + f" (lag {lag})" * bool(lag), source, lag) for source in sources]
    return tuple(dict.fromkeys(links))


def _ends_with_the_books(name: str, roster: Roster) -> bool:
    return name in roster.choices and roster.whole(name).last <= roster.origin
