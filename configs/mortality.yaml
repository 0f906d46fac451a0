# Lee-Carter projection of two SIMULATED populations.   autofc mortality configs/mortality.yaml
# docs/mortality.md shows how to use real data.
name: simulated-mortality

input: ../inputs/simulated_mortality.csv    # population, year, age, deaths, exposure

components: 2
methods: [drift, arima, case_1, case_2, case_3]
horizon: 20                                 # years
holdout: 10                                 # also project the last ten years, and score each method
