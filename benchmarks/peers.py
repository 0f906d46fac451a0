"""A peer's whole job, from a long CSV to a CSV of forecasts with limits.

python -m benchmarks.peers statsforecast|pmdarima SEASON HORIZON JOBS SOURCE TARGET
"""

import sys
import warnings

import pandas as pd


def statsforecast(data: pd.DataFrame, season: int, horizon: int, jobs: int) -> pd.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoARIMA

    long = pd.DataFrame(
        {"unique_id": data.series, "ds": data.groupby("series").cumcount(), "y": data.value}
    )
    forecaster = StatsForecast([AutoARIMA(season_length=season)], freq=1, n_jobs=jobs)
    return forecaster.forecast(df=long, h=horizon, level=[80, 95])


def pmdarima(data: pd.DataFrame, season: int, horizon: int, jobs: int) -> pd.DataFrame:
    import joblib
    from pmdarima import auto_arima

    def forecast(values: pd.Series) -> pd.DataFrame:
        model = auto_arima(
            values.to_numpy(), m=season, suppress_warnings=True, error_action="ignore"
        )
        point, limits = model.predict(horizon, return_conf_int=True)
        return pd.DataFrame(limits).assign(forecast=point)

    return pd.concat(
        joblib.Parallel(jobs)(
            joblib.delayed(forecast)(history) for _, history in data.groupby("series").value
        )
    )


def main() -> None:
    warnings.simplefilter("ignore")
    name, season, horizon, jobs, source, target = sys.argv[1:]
    peer = {"statsforecast": statsforecast, "pmdarima": pmdarima}[name]
    peer(pd.read_csv(source), int(season), int(horizon), int(jobs)).to_csv(target)


if __name__ == "__main__":
    main()
