"""Size limits, set well above real use. autofc refuses input that exceeds one (docs/inputs.md)."""

MB = 2**20

FILE_BYTES = 150 * MB
FILES = 5000  # the most input files that one folder or pattern may give
UNPACKED_BYTES = 500 * MB
CELLS = 12_000_000  # cells in one file, counting the blanks inside a sheet's used area
SERIES_LENGTH = 2400
# Between these magnitudes, even the fourth power of a data value fits in a double.
LARGEST_VALUE, SMALLEST_SCALE = 1e50, 1e-50

HORIZON = 240
# The most periods to forecast for a series: the horizon, plus any gap after its last actual.
LEADS = 480
ORDER, SEASONAL_ORDER, LAG = 12, 2, 36
GRID_MODELS = 3000
GROUP = 12  # series in one joint model; the table of Johansen critical values stops here
REGRESSORS = 20  # the most drivers that one series may have, and also the most events
# The most characters in a formula (the same as in Excel), and its deepest nesting of brackets.
FORMULA_LENGTH, FORMULA_DEPTH = 8192, 32
FORMULA_CHAIN = 100  # the longest chain of lines in which each is calculated from the previous one

# The most dimensions (such as entity or department) that a ledger may have, and the most
# combinations of an account with their values, such as Rent in Leeds.
DIMENSIONS, LEDGER_CELLS = 5, 10_000
SCENARIOS, CONDITIONS = 20, 50
CONFIG_BYTES = 3 * MB
CONFIG_DEPTH = 20
CONFIG_VALUES = 500_000  # values in a config, after its YAML aliases are expanded
