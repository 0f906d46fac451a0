"""Bounds set well above real use. Past one, autofc refuses at once; docs/inputs.md lists them."""

MB = 2**20

FILE_BYTES = 150 * MB
FILES = 5000  # of a folder or a pattern
UNPACKED_BYTES = 500 * MB
CELLS = 12_000_000  # of one file, counting the blanks inside a sheet's used area
SERIES_LENGTH = 2400
LARGEST_VALUE, SMALLEST_SCALE = 1e50, 1e-50  # so that squares of squares stay finite

HORIZON = 240
LEADS = 480  # the horizon, and the periods by which a series ends early
ORDER, SEASONAL_ORDER, LAG = 12, 2, 36
GRID_MODELS = 3000
GROUP = 12  # series; the table of critical values goes no further
REGRESSORS = 20  # drivers of one series, and also its events
FORMULA_LENGTH, FORMULA_DEPTH = 8192, 32  # characters, as in Excel; brackets inside brackets
FORMULA_CHAIN = 100  # lines, each worked out from the one before

DIMENSIONS, LEDGER_CELLS = 5, 10_000  # A cell is one account of one combination of members.
SCENARIOS, CONDITIONS = 20, 50
CONFIG_BYTES = 3 * MB
CONFIG_DEPTH = 20
CONFIG_VALUES = 500_000  # once aliases are expanded
