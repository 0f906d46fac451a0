"""Lag polynomials and the autocovariances they imply."""

from autofc.compiled import kernel
from autofc.lanes import Lanes, Strip, root, spread
from autofc.models.arima.kernels.workspace import MA, Shape, Work

# An AR process with a larger variance than this is treated as having a unit root.
LARGEST_AR_VARIANCE = 1e8


@kernel
def fill(strip: Strip, count: int, value: float) -> None:
    for i in range(count):
        strip[i] = spread(value)


@kernel
def usual_sign(factor: int) -> float:
    """The sign that converts a lag polynomial's coefficients to φ or θ: −1 for AR, +1 for MA."""
    return 1.0 if factor % 2 == MA else -1.0


@kernel
def multiply(polynomial: Strip, degree: int, factor: Strip, order: int, step: int) -> None:
    """Multiply `polynomial` in place by 1 + Σ factor[j−1]·B^(j·step), for j from 1 to `order`.

    B is the lag operator. On entry, the coefficients of `polynomial` above `degree` must be zero.
    """
    for i in range(degree, -1, -1):
        for j in range(1, order + 1):
            polynomial[i + j * step] = polynomial[i + j * step] + polynomial[i] * factor[j - 1]


@kernel
def step_up(coefficients: Strip, last: int) -> None:
    """Raise an AR polynomial's order by one, in place, by a step of the Levinson recursion.

    `coefficients[last]` is the new partial autocorrelation κ. Each earlier coefficient c[j] becomes
    c[j] + κ·c[last − 1 − j].
    """
    partial = coefficients[last]
    for j in range((last + 1) // 2):
        low, high = coefficients[j], coefficients[last - 1 - j]
        coefficients[j] = low + partial * high
        coefficients[last - 1 - j] = high + partial * low


@kernel
def expand(work: Work, shape: Shape) -> None:
    """Multiply the regular and seasonal factors out into `work.ar` and `work.ma`."""
    length = max(shape.ar_degree, shape.ma_degree) + 2
    fill(work.ar, length, 0.0)
    fill(work.ma, length, 0.0)
    work.ar[0] = work.ma[0] = spread(1.0)
    for i in range(shape.p):
        work.ar[i + 1] = work.factors[i]
    for i in range(shape.q):
        work.ma[i + 1] = work.factors[shape.p + i]
    seasonal = work.factors + (shape.p + shape.q)
    multiply(work.ar, shape.p, seasonal, shape.P, shape.season)
    multiply(work.ma, shape.q, seasonal + shape.P, shape.Q, shape.season)


@kernel
def step_down(partials: Strip, degree: int) -> Lanes:
    """Turn AR coefficients into partial autocorrelations, in place.

    Returns the variance of the AR process, or NaN if it is not stationary.
    """
    spread_left = spread(1.0)
    for last in range(degree - 1, -1, -1):
        partial = partials[last]
        remainder = spread(1.0) - partial * partial
        spread_left = spread_left * root(remainder)
        inverse = spread(1.0) / remainder
        for j in range((last + 1) // 2):
            low, high = partials[j], partials[last - 1 - j]
            partials[j] = (low - partial * high) * inverse
            partials[last - 1 - j] = (high - partial * low) * inverse
    variance = spread(1.0) / (spread_left * spread_left)
    nan_if_too_large = spread(0.0) * root(spread(LARGEST_AR_VARIANCE) - variance)
    return variance + nan_if_too_large


@kernel
def _ar_covariances(work: Work, degree: int, lags: int) -> None:
    """Fill `work.ar_covariances` with the autocovariances of the model's AR part alone.

    The Levinson recursion is run backwards to get the variance, then forwards for each lag.
    """
    coefficients, covariances = work.scratch, work.ar_covariances
    for i in range(degree):
        coefficients[i] = work.ar[i + 1]
    covariances[0] = step_down(coefficients, degree)
    for lag in range(1, lags + 1):
        if lag <= degree:
            step_up(coefficients, lag - 1)
        total = spread(0.0)
        for j in range(min(lag, degree) - 1, -1, -1):
            total = total - coefficients[j] * covariances[lag - 1 - j]
        covariances[lag] = total


@kernel
def stationary_start(work: Work, shape: Shape) -> Lanes:
    """Start the Kalman filter from the ARMA process's stationary state, and return its variance.

    The first Kalman gain, φ(z)·(γ₁ + γ₂z + …), is put in `work.gain`. Here φ is the AR polynomial,
    and γ are the process's autocovariances: those of the AR part convolved with those of the MA
    part.
    """
    order = max(shape.ar_degree, shape.ma_degree)
    _ar_covariances(work, shape.ar_degree, order + shape.ma_degree)
    pure, mixed = work.ar_covariances, work.autocovariances
    fill(mixed, order + 1, 0.0)
    for shift in range(shape.ma_degree + 1):
        weight = spread(0.0)
        for j in range(shape.ma_degree + 1 - shift):
            weight = weight + work.ma[j] * work.ma[j + shift]
        weight = weight * spread(0.5 if shift == 0 else 1.0)
        for lag in range(order + 1):
            mixed[lag] = mixed[lag] + weight * (pure[lag + shift] + pure[abs(lag - shift)])
    for i in range(order):
        total = spread(0.0)
        for j in range(min(i, shape.ar_degree) + 1):
            total = total + work.ar[j] * mixed[i + 1 - j]
        work.gain[i] = total
    work.gain[order] = spread(0.0)
    return mixed[0]
