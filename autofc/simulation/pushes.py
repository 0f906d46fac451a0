"""Meet an override of a total by moving its parts, without undoing any other override."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.series import values_at
from autofc.simulation.projection import Change, Points

MOST_PUSHES = 30
PRECISION = 1e-12  # how far a total may be from its target, as a share of the size of its parts


class Pusher:
    """Makes a total equal its overridden value, by moving its parts in proportion to their sizes.

    Where possible it moves only parts that no other override depends on.
    """

    def __init__(self, points: Points) -> None:
        self._points = points
        self._targets: dict[str, Floats] = {}  # each total's target; NaN where not overridden
        # `_holders[line][holder]` is the periods in which `holder` is overridden, where `holder` is
        # the line itself or a total that includes it.
        self._holders: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))

    def hold(self, holder: str, lines: Iterable[str], leads: Flags) -> None:
        """Record that moving any of `lines` would disturb the override of the line `holder`.

        `leads` flags the forecast periods that the override covers.
        """
        periods = np.array(self._points.periods(holder), int)[leads].tolist()
        for line in lines:
            self._holders[line][holder].update(periods)

    def stages(self, name: str, leads: Flags) -> list[Flags]:
        """Split the forecast periods flagged in `leads` into groups, to be adjusted in turn.

        Usually there is one group. If the line depends on a balance that rolls forward, a change in
        one period also changes the next, so each period is a group of its own.
        """
        graph = self._points.graph
        if graph.looped and graph.looped & graph.upstream(name):
            return list(np.eye(len(leads), dtype=bool)[leads])
        return [leads]

    def push(
        self, total: str, wanted: Floats, leads: Flags, scales_spread: bool
    ) -> dict[str, Floats]:
        """Move a total's parts so that it equals `wanted` in the periods flagged in `leads`.

        Returns how far each part moves per unit of change in the total.
        """
        points, parts = self._points, self._parts(total)
        self._targets[total] = np.where(leads, wanted, self._targets.get(total, np.nan))
        self.hold(total, parts, leads)
        before = {part: points.future(part) for part in parts if scales_spread}
        shares = self._move_to_target(total, np.where(leads, wanted, np.nan))
        points.change({p: self._spread_change(p, before[p]) for p in shares.keys() & before.keys()})
        return shares

    def restore_targets(self) -> None:
        """Bring back to its target any overridden total that a later override has disturbed.

        This repeats until nothing moves any more, or for at most `MOST_PUSHES` rounds.
        """
        for _ in range(MOST_PUSHES if len(self._targets) > 1 else 0):
            changes = dict(self._points.changes)
            for total, wanted in self._targets.items():
                self._move_to_target(total, wanted)
            if all(changes.get(name) is change for name, change in self._points.changes.items()):
                return

    def _parts(self, total: str) -> dict[str, int]:
        return self._points.graph.movable_parts(total)

    def _rates(self, total: str) -> Floats:
        """What a unit of each part is worth in the total's currency, in each period."""
        points, periods = self._points, self._points.periods(total)
        graph, rates = points.graph, dict[str, Floats]()
        for name in graph.derived[total].parts or [total]:
            if source := name in graph.derived and graph.derived[name].translates:
                rates |= dict.fromkeys(graph.movable_parts(name), points.at(source.rate, periods))
        return np.array([rates.get(part, np.ones(len(periods))) for part in self._parts(total)])

    def _move_to_target(self, total: str, wanted: Floats) -> dict[str, Floats]:
        """Move a total's parts until it equals `wanted`.

        This takes several rounds if moving one part also moves another.
        """
        points, periods = self._points, self._points.periods(total)
        shares, size = self._shares(total)
        is_movable = np.any([np.zeros(len(periods)), *shares.values()], axis=0)
        gains = np.ones(len(periods))
        for leads in self.stages(total, ~np.isnan(wanted) & is_movable):
            for _ in range(MOST_PUSHES):
                before = points.future(total)
                gaps = np.where(leads, np.nan_to_num(wanted - before), 0.0)
                if not (np.abs(gaps) > PRECISION * (size + np.abs(wanted))).any():
                    break
                steps = gaps / gains
                points.change({p: points.adding(p, s * steps, periods) for p, s in shares.items()})
                with np.errstate(divide="ignore", invalid="ignore"):
                    found = (points.future(total) - before) / steps
                gains = np.where(np.isfinite(found) & (np.abs(found) > 1e-3), found, gains)
        return {part: share / gains for part, share in shares.items()}

    def _spread_change(self, part: str, before: Floats) -> Change:
        """A `Change` that scales a part's prediction intervals with its move from `before`."""
        after, points = self._points.future(part), self._points
        is_moved = (after != before) & (part not in points.graph.looped)
        spread = np.where(is_moved, points.spread_factor(part, before, after), 1.0)
        return Change.nothing(len(before))._replace(spread=spread)

    def _shares(self, total: str) -> tuple[dict[str, Floats], Floats]:
        """Each part's move for a unit move in the total, and the size of all the parts together."""
        parts, periods = self._parts(total), self._points.periods(total)
        multiples = np.array([*parts.values()])[:, None]
        sizes = np.abs(np.nan_to_num([self._points.at(part, periods) for part in parts]))
        holds = np.array([self._override_counts(part, total, parts) for part in parts])
        is_free = np.isfinite(holds) & (holds == holds.min(axis=0))
        weights = np.where((is_free * sizes).any(axis=0), is_free * sizes, is_free)
        rates = self._rates(total)
        whole = (multiples**2 * weights * rates).sum(axis=0)
        shares = multiples * weights / np.where(whole > 0, whole, np.inf)
        moving = {part: share for part, share in zip(parts, shares, strict=True) if share.any()}
        return moving, (sizes * rates).sum(axis=0)

    def _override_counts(self, part: str, total: str, parts: dict[str, int]) -> Floats:
        """For each period, count the overrides, besides `total`'s, that moving `part` would upset.

        The count is infinite where the part must not move: in a period that has an actual, after
        the line has closed, or where an override sets its value. It is infinite throughout if the
        part is an assumption, or is calculated from another part of the total.
        """
        points = self._points
        graph, periods = points.graph, points.periods(total)
        follows = part in graph.derived and graph.upstream(part) & (parts.keys() - {part})
        if follows or part in graph.assumptions or not parts[part]:
            return np.full(len(periods), np.inf)
        history, times = points.histories[part], np.array(periods)
        is_free = times > history.last
        if history.closed_after is not None:
            is_free &= times <= history.closed_after
        if part in points.changes:
            is_free &= values_at(points.changes[part].factor, history.last + 1, periods) != 0
        others = [held for holder, held in self._holders[part].items() if holder != total]
        return np.where(is_free, [sum(time in held for held in others) for time in periods], np.inf)
