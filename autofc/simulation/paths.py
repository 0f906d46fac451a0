"""Joint sample paths of a batch's lines, with the correlation between lines and between leads."""

import zlib
from collections import defaultdict

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.naming import is_total_name
from autofc.fitting.direct_totals import Reconciled
from autofc.runs.batch import Batch
from autofc.series import values_at
from autofc.simulation.evaluation import Ledger
from autofc.simulation.outcome import Outcome
from autofc.simulation.series_paths import drawn_paths, within_bounds
from autofc.stats.sampling import shocks
from autofc.timeline import Timeline

ERROR_WINDOW = {1: 30, 4: 40, 12: 120}  # recent periods that correlations are taken over
JOINT_PAIRS = 1000  # of mirrored paths
KEPT_VALUES = 10_000_000  # of paths, for reuse by the next total
# Of the way from the parts' paths to reconciled ones. A profit's own limits are too narrow, so its
# parts keep a say.
SUM_PULL, PROFIT_PULL = 1.0, 0.65


def unit_errors(outcome: Outcome, timeline: Timeline) -> Floats:
    """Recent one-step errors, of unit length, so that two series' product is their correlation."""
    count = ERROR_WINDOW[timeline.calendar.season]
    if outcome.residuals is None:
        return np.zeros(count)
    periods = range(timeline.origin + 1 - count, timeline.origin + 1)
    errors = np.nan_to_num(values_at(outcome.residuals, outcome.history.start, periods))
    return errors / (np.linalg.norm(errors) or 1.0)


def _shared_paths(outcome: Outcome, timeline: Timeline) -> Floats:
    """Sample paths of one series, whose shocks are correlated with every other series'."""
    weights = unit_errors(outcome, timeline)
    if not weights.any():  # with no errors to go by, it is as good as independent
        seed = zlib.crc32(outcome.name.encode(errors="replace"))
        weights = np.random.default_rng(seed).standard_normal(len(weights))
        weights /= np.linalg.norm(weights)
    leads = range(outcome.history.last - timeline.origin, timeline.horizon)
    return drawn_paths(outcome, shocks(weights, leads, JOINT_PAIRS))


class _Pulls:
    """Draws the paths of a reconciled total's parts towards those of the total's own forecast.

    Revenue and costs stray together over the years more than their one-step errors show, so their
    paths alone make a profit too uncertain. The profit's own past knows better.
    """

    def __init__(self, batch: Batch) -> None:
        self._timeline, outcomes = batch.plan.timeline, batch.outcomes
        forecast = {name for name, own in outcomes.items() if own.forecast}
        forecast -= {name for name, own in batch.direct.items() if not own.forecast}
        totals = [own for own in batch.plan.reconciled if forecast >= {own.name, *own.parts}]
        totals = [own for own in totals if own.name in batch.direct]
        self._totals_of: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for at, total in enumerate(totals):
            for part, multiple in total.parts.items():
                self._totals_of[part].append((at, multiple))
        if totals:
            shares = [PROFIT_PULL if _is_profit(own, batch) else SUM_PULL for own in totals]
            self._pulls = self._solve([batch.direct[own.name] for own in totals], shares, outcomes)

    def applied(self, outcome: Outcome, paths: Floats) -> Floats:
        if outcome.name in self._totals_of and paths.ndim > 1:
            pull = sum(n * self._pulls[at] for at, n in self._totals_of[outcome.name])
            paths[:, -self._timeline.horizon :] -= self._variances(outcome) * pull
        return paths

    def _solve(
        self, directs: list[Outcome], shares: list[float], outcomes: dict[str, Outcome]
    ) -> Floats:
        """(C·V·Cᵀ)⁻¹ times the gaps between each total's paths and its parts', at each lead."""
        gaps = np.array([-self._errors(own) for own in directs])
        graph = np.zeros((self._timeline.horizon, len(directs), len(directs)))
        for at, own in enumerate(directs):
            graph[:, at, at] = self._variances(own)
        for part, totals in self._totals_of.items():
            errors, variances = self._errors(outcomes[part]), self._variances(outcomes[part])
            for at, multiple in totals:
                gaps[at] += multiple * errors
                for other, its_multiple in totals:
                    graph[:, at, other] += multiple * its_multiple * variances
        gaps *= np.array(shares)[:, None, None]
        for lead, matrix in enumerate(graph):
            sizes = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0))[:, None]
            scaled = matrix / sizes / sizes.T + 1e-10 * np.eye(len(matrix))
            gaps[:, :, lead] = np.linalg.solve(scaled, gaps[:, :, lead] / sizes) / sizes
        return gaps

    def _errors(self, outcome: Outcome) -> Floats:
        paths = _shared_paths(outcome, self._timeline)[..., -self._timeline.horizon :]
        return paths - paths[0] if paths.ndim > 1 else np.zeros((1 + 4 * JOINT_PAIRS, len(paths)))

    def _variances(self, outcome: Outcome) -> Floats:
        assert outcome.forecast
        return outcome.forecast.errors[-self._timeline.horizon :] ** 2


def _is_profit(total: Reconciled, batch: Batch) -> bool:
    """Whether a total's parts offset each other, and it is no mere remainder of a breakdown."""
    sizes = [n * batch.outcomes[name].before_overrides.sum() for name, n in total.parts.items()]
    is_meant = is_total_name(total.name) or not batch.plan.graph.derived[total.name].is_found
    return is_meant and bool(abs(sum(sizes)) < 0.9 * sum(map(abs, sizes)))


class JointPaths(Ledger):
    """Paths around the final forecasts. Two series' shocks move together as their errors have."""

    def __init__(self, batch: Batch) -> None:
        self._outcomes, self._timeline = batch.outcomes, batch.plan.timeline
        histories = {name: own.history for name, own in batch.outcomes.items()}
        room = max(KEPT_VALUES // (4 * JOINT_PAIRS * self._timeline.horizon), 16)
        super().__init__(batch.plan.graph, histories, self._timeline.periods.stop, room)
        self._pulls = _Pulls(batch)

    def own_future(self, name: str) -> Floats:
        outcome = self._outcomes[name]
        if not outcome.forecast:
            return np.full(len(self.periods(name)), np.nan)
        paths = self._pulls.applied(outcome, _shared_paths(outcome, self._timeline))
        if outcome.response and name in self.graph.links:
            paths = self._following_drivers(outcome, paths)
        return within_bounds(paths, outcome.bounds)

    def changed(self, name: str, values: Floats, leads: slice) -> Floats:
        """An override moves a formula's paths as far as it moves its point."""
        forecast = self._outcomes[name].forecast
        point = forecast.point[leads] if forecast else np.nan
        return values + np.nan_to_num(point - (values if values.ndim == 1 else values[0]))

    def _following_drivers(self, outcome: Outcome, paths: Floats) -> Floats:
        """A series' paths, each moved by the effect of its drivers' own errors on that path."""
        response, futures = outcome.response, self.driver_futures(outcome.name)
        points = {label: np.atleast_2d(own)[0] for label, own in futures.items()}
        assert response
        usual = response.effect(points)
        for label, own in futures.items():
            errors = np.nan_to_num(np.atleast_2d(own) - points[label])
            for lead, step in enumerate(np.abs(errors).mean(axis=0).tolist()):
                if step > 0:
                    nudged = points | {label: points[label] + step * np.eye(len(usual))[lead]}
                    paths = paths + np.outer(
                        errors[:, lead], (response.effect(nudged) - usual) / step
                    )
        return paths
