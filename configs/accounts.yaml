# Management accounts of a simulated insurer.   autofc run configs/accounts.yaml
# autofc finds the subtotals, the margin, the tax rate and the links between the
# three statements for itself.
name: accounts
input: ../inputs/simulated_accounts.xlsx
horizon: 10                         # quarters

series:
  - pattern: "*"                    # every line
  - {name: Motor claims, ratio_to: Motor premiums}
  - {name: Other claims, follows: {series: Home premiums, by: 1}}
  - {name: Technology, follows: none}
  - {name: Investment income, drivers: Base rate}

formulas:
  - {name: Loss ratio %, formula: "[Total claims] / [Total premiums]"}

conditions:
  - {name: Minimum cash, test: "[Cash] >= 4000"}
  - {name: Loan covenant, test: "[Total equity] / sum([Total premiums], 4) >= 29%"}

overrides:
  - {series: Technology, period: 2027Q1, percent: 8, reason: New policy system}

scenarios:
  - name: Rates stay high
    drivers: [{series: Base rate, from: 2026Q4, add: 0.01}]
  - name: Price war
    overrides:
      - {series: Motor premiums, from: 2026Q4, percent: -6, reason: Rivals cut prices}
      - {series: Marketing, period: 2027, add: 600, reason: Campaign to hold share}
