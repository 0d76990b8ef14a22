"""The sizes past which input is refused. A later release may raise them, never lower them."""

MAX_FILE_BYTES = 128 * 2**20
MAX_NESTING = 32
MAX_YAML_VALUES = 2_000_000
MAX_XML_TAGS = 5_000_000
MAX_ARCHIVE_MEMBERS = 10_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_COLUMNS = 1_000
# A map also lists routers that are offline or on other islands, and links in both directions.
MAX_LISTED_ROUTERS = 50_000
MAX_LISTED_LINKS = 200_000
MAX_ROUTERS = 10_000
MAX_LINKS = 50_000
MAX_CHANNELS = 64
MAX_SINR_ROUTERS = 2_000
MAX_RELAYS = 500
MAX_RATES = 32
MAX_FLOWS = 2_000
MAX_PACKET_RECORDS = 50_000_000
MAX_CONFLICTS = 20_000_000
MAX_MODEL_TERMS = 20_000_000
MAX_RUNS = 1_000_000
MAX_STUDY_INSTANCES = 100_000

# Rates and demands outside this span would fall below a solver's tolerances.
MIN_MBPS = 0.001
MAX_MBPS = 1_000_000
