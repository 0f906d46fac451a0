# Ziock's stepwise elimination alone, as he ran it each quarter.   autofc run configs/ziock.yaml
name: ziock

input:
  path: ../inputs/quarterly.xlsx
  sheet: Actuals

structure: none                     # every series gets its own equation

defaults:
  forecast: best                    # one equation a series
  limits: textbook                  # the coefficients are taken as known
  models: [stepwise]
  transform: [none, diff, seasonal_diff, log, log_diff, log_seasonal_diff]
  stepwise:
    max_lag: 7
    forced: [1, 4]                  # tried first: the trend, then the season
    min_gain: 0.01                  # a lag must explain 1% of the variance
