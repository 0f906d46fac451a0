# The method of the papers: one equation a series, with an audit trail.
#   autofc run configs/classical.yaml
name: classical
method: classical                   # rank 1 is issued: no network and no Theta

input:
  path: ../inputs/quarterly.xlsx
  sheet: Actuals

structure: none                     # every series gets its own equation

defaults:
  transform: [none, log]
  criterion: aicc                   # or aic, bic, hqic
  significance: 0.05                # candidates that pass Ljung-Box at this level rank first
  arima: {p: [0, 2], d: [0, 1], q: [0, 2], P: [0, 1], D: [0, 1], Q: [0, 1], max_terms: 4}
  stepwise: {max_lag: 7, forced: [1, 4], min_gain: 0.01}
