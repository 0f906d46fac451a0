"""`autofc demo`: a small project to try, with made-up figures."""

from pathlib import Path

from autofc.cli import screen
from autofc.cli.demo_accounts import demo_workbook
from autofc.errors import OutputError

CONFIG = """\
# A demonstration: every figure in the workbook is simulated.
# autofc finds the subtotals, the margin, the tax rate and the balances for itself.
name: demo
input: actuals.xlsx
horizon: 10                         # quarters

series:
  - pattern: "*"                    # every line
  - {name: Motor claims, ratio_to: Motor premiums}
  - {name: Investment income, drivers: Base rate}

formulas:
  - {name: Loss ratio %, formula: "[Total claims] / [Total premiums]"}

overrides:
  - {series: Technology, period: 2027Q1, percent: 8, reason: New policy system}

scenarios:
  - name: Rates stay high
    drivers: [{series: Base rate, from: 2026Q4, add: 0.01}]
  - name: Price war
    overrides:
      - {series: Motor premiums, from: 2026Q4, percent: -6, reason: Rivals cut prices}
      - {series: Marketing, period: 2027, add: 600, reason: Campaign to hold share}
"""


def demo_command(folder: Path) -> int:
    data, config = folder / "actuals.xlsx", folder / "plan.yaml"
    for path in (data, config):
        if path.exists():
            raise OutputError(f"{path} exists already. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        demo_workbook().save(data)
        config.write_text(CONFIG, encoding="utf-8")
    except OSError as error:
        raise OutputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    screen.say(f"Wrote {data} and {config}. Next: autofc run {config}")
    return 0
