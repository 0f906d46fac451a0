# The main example: 36 real quarterly series.   autofc run configs/quarterly.yaml
# docs/config.md describes every key.
name: quarterly

input:
  path: ../inputs/quarterly.xlsx    # relative to this file
  sheet: Actuals

horizon: 8                          # quarters
levels: [80, 95]                    # limits, in per cent
structure: none                     # these series are not a set of accounts

defaults:                           # each of these can be set again on a series
  forecast: blend                   # or best: the rank-1 model alone, one equation to audit
  criterion: aicc                   # aic, aicc, bic or hqic
  transform: auto                   # tries none, sqrt and log
  models: [arima, stepwise, theta, network]

series:
  - pattern: "*"                    # every series; the entries below add settings to some
  - pattern: US *
    kind: rate                      # a year is the average of its quarters, not their sum
  - name: US money stock
    kind: balance                   # a year is its closing value
  - name: US population
    kind: balance

totals:                             # their parts add up to them exactly
  - name: Total nights
    add: Nights *
  - name: Total nights {State}      # one for each entry of the State column
    by: State

# overrides:
#   - {series: Beer, period: 2010Q1, percent: -5, reason: Duty rises in January}
