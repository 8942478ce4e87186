"""The sizes outside which an input is refused. The upper ones are far above any real trial."""

MAX_CONFIG_BYTES = 1_000_000
MAX_CONFIG_VALUES = 100_000
MAX_FILE_BYTES = 250_000_000  # as stored, and again once a compressed file is expanded
MAX_ROWS = 2_000_000
MAX_FILE_COLUMNS = 20_000
MAX_CELLS = 30_000_000  # in the columns that are read
MAX_SHEET_CELLS = 10_000_000  # a sheet is read whole, as the rectangle around its cells
MAX_COVARIATE_COLUMNS = 100  # a category counts as one for each level after the first
MAX_LEVELS = 50
MAX_SUBGROUPS = 30
MAX_SUBGROUP_LEVELS = 20
MAX_PERIODS = 60
MAX_CHAINS = 256
MAX_ITERATIONS = 10_000_000
MAX_BOOTSTRAP_REPLICATES = 1_000_000
MAX_PLACEBO_REPLICATES = 2_000

MIN_CLUSTERS = 4
MIN_KEPT_DRAWS = 10
