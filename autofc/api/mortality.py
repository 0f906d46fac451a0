"""Mortality projection, from Python."""

from pathlib import Path

from autofc.mortality_projection.result import Mortality, run_mortality


def mortality(config: str | Path, horizon: int | None = None) -> Mortality:
    r"""Project death rates by the Lee-Carter model, and return them with life expectancy.

    This is `autofc mortality` without its output files, which `autofc.write` can make from the
    result. The methods follow Renshaw and Haberman [1]_.

    Parameters
    ----------
    config : str or pathlib.Path
        A YAML mortality config, whose keys docs/mortality.md describes. Paths in it
        are relative to its folder.
    horizon : int, optional
        The number of years to project. By default the config's `horizon`, or 20.

    Returns
    -------
    Mortality
        The projected rates and life expectancy, for each population and method.

    Raises
    ------
    AutofcError
        If the config or its data cannot be used.

    References
    ----------
    .. [1] Renshaw and Haberman (2003), "Lee-Carter mortality forecasting incorporating
       bivariate time series", Cass Business School, Actuarial Research Paper 153.

    Examples
    --------
    Death rates that have fallen by 2% a year go on doing so:

    >>> import tempfile
    >>> from pathlib import Path
    >>> import autofc
    >>> rows = ["year,age,deaths,exposure"] + [
    ...     f"{year},{age},{1000 * 1.1 ** (age - 60) * 0.98 ** (year - 2000):.0f},100000"
    ...     for year in range(2000, 2020)
    ...     for age in range(60, 100, 5)
    ... ]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     config = Path(folder, "mortality.yaml")
    ...     _ = config.write_text("{input: deaths.csv, components: 1, methods: drift}")
    ...     _ = Path(folder, "deaths.csv").write_text("\n".join(rows))
    ...     result = autofc.mortality(config, horizon=3)
    >>> result.rates.query("age == 65").set_index("year").reduction_factor.round(2).to_dict()
    {2020: 0.98, 2021: 0.96, 2022: 0.94}
    """
    return run_mortality(Path(config), horizon)
