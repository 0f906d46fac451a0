"""One-step errors of a series without gaps, in O(n·r), by the Chandrasekhar recursions."""

from autofc.compiled import kernel
from autofc.lanes import LANES, Lanes, Strip, lane, root, spread
from autofc.models.arima.kernels.polynomials import fill, stationary_start
from autofc.models.arima.kernels.workspace import Shape, Work

NEGLIGIBLE_CHANGE = 1e-40  # a change in the gain with a squared norm below this counts as zero
CHECK_EVERY = 64


@kernel
def fast_filter(work: Work, shape: Shape, columns: int) -> Lanes:
    """Fill `work.errors` and `work.variances`, and return the product of the variances.

    With T the transition (Tx)ᵢ = xᵢ₊₁ + φᵢ₊₁x₀, state a, gain K, its change L and error
    variance F, each period does

        v = w − a₀,  a ← Ta + K·v/F,  α = L₀/F,  (K, L) ← (K − α·TL, TL − α·K),  F ← F(1 − α²)

    from a = 0, F = γ₀ and L = K (Morf, Sidhu and Kailath 1974). α is the partial autocorrelation,
    so the error of a constant column is Π(1 − α) and needs no state of its own. Each future
    period adds one more column to filter: a unit impulse in that period.
    """
    order = max(shape.ar_degree, shape.ma_degree)
    ar, gain, change, state = work.ar + 1, work.gain, work.change, work.states
    variance = stationary_start(work, shape)
    for i in range(order + 1):
        change[i] = gain[i]
    change[1] = change[1] if order else spread(0.0)
    fill(state, (columns + shape.span - shape.observed) * (order + 1) + 1, 0.0)
    has_constant = shape.has_constant and columns > 1
    # The first elements of the state (`predicted`) and of the gain's change (`lead`) are kept in
    # local variables for speed, since each period needs them first.
    predicted, lead, constant, product = spread(0.0), gain[0], spread(1.0), spread(1.0)
    for t in range(shape.lost, shape.span):
        precision = spread(1.0) / variance
        scale, alpha, error = root(precision), lead * precision, work.data[t] - predicted
        work.variances[t], work.errors[t], product = variance, error * scale, product * variance
        if has_constant:
            work.errors[shape.span + t], constant = constant * scale, constant - constant * alpha
        for column in range(1 + has_constant, columns + max(0, t + 1 - shape.observed)):
            _filter_column(
                work, column * shape.span + t, state + column * (order + 1), order, precision, scale
            )
        surprise, moved = error * precision, change[1] - ar[0] * lead
        next_predicted = (
            (state[1] if order else spread(0.0)) - ar[0] * predicted + gain[0] * surprise
        )
        next_lead, gain[0] = moved - alpha * gain[0], gain[0] - alpha * moved
        for i in range(1, order):
            moved, before = change[i + 1] - ar[i] * lead, gain[i]
            state[i] = state[i + 1] - ar[i] * predicted + before * surprise
            gain[i], change[i] = before - alpha * moved, moved - alpha * before
        variance, predicted, lead = variance - alpha * lead, next_predicted, next_lead
        if t % CHECK_EVERY == CHECK_EVERY - 1:
            change[0] = lead
            if _settled(change, order):  # zero L before it underflows: subnormal numbers are slow
                lead = spread(0.0)
                fill(change, order, 0.0)
    return product


@kernel
def _filter_column(
    work: Work, at: int, state: Strip, order: int, precision: Lanes, scale: Lanes
) -> None:
    """Filter one period of a regressor or impulse column, with the same gain as the series."""
    predicted = state[0]
    error = work.data[at] - predicted
    work.errors[at] = error * scale
    for i in range(order):
        state[i] = state[i + 1] - work.ar[i + 1] * predicted + work.gain[i] * error * precision


@kernel
def _settled(change: Strip, order: int) -> bool:
    size = spread(0.0)
    for i in range(order):
        size = size + change[i] * change[i]
    total = 0.0
    for index in range(LANES):
        total += lane(size, index)
    return total < NEGLIGIBLE_CHANGE
