"""The sizes beyond which input is refused, so that no file can exhaust the memory or the time.

``docs/files.md`` lists the limits on files and instances for users. A later release may raise a
limit but never lower it, because files that could be opened once must stay readable.
"""

# Files.
MAX_FILE_BYTES = 128 * 2**20  # This also applies to the unpacked content of an archive.
MAX_NESTING = 32  # Levels of lists and mappings inside each other.
MAX_YAML_VALUES = 2_000_000  # Counted with all aliases expanded.
MAX_XML_TAGS = 5_000_000  # This also applies to the keys and values of a GML file.
MAX_ARCHIVE_MEMBERS = 10_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_COLUMNS = 1_000

# Maps to import. They may be larger than an instance, because a map also lists routers that are
# offline or not connected to the rest, and may list each link in both directions.
MAX_LISTED_ROUTERS = 50_000
MAX_LISTED_LINKS = 200_000

# Instances and plans.
MAX_ROUTERS = 10_000
MAX_LINKS = 50_000
MAX_CHANNELS = 64
MAX_INTERFACES = 64  # Radios of one router.
MAX_NAME_LENGTH = 500  # Characters of an id or a name.
MAX_SINR_ROUTERS = 2_000  # The SINR model holds a number for every pair of routers.
MAX_RELAYS = 500  # Routers that a topology plan adds.
MAX_RATES = 32  # Entries in the rate table of a radio.
MAX_FLOWS = 2_000  # Flows or demands.

# What the methods build from an instance.
MAX_PACKET_RECORDS = 50_000_000  # Packets that JGRP's simulation keeps track of.
MAX_CONFLICTS = 20_000_000  # Pairs of links that conflict.
MAX_NEAR_PAIRS = 30_000_000  # Pairs of links that are near, in the deployment problem.
MAX_MODEL_TERMS = 20_000_000  # Nonzero coefficients of an exact model.

# Experiments.
MAX_RUNS = 1_000_000
MAX_STUDY_INSTANCES = 100_000

# The range of rates and demands, in Mb/s. In a wider range, the small values would fall below a
# solver's tolerances.
MIN_MBPS = 0.001
MAX_MBPS = 1_000_000

# The range of a link's routing metric. In a wider range, a link could vanish in the rounding of a
# long path's metric.
MIN_METRIC = 1e-6
MAX_METRIC = 1e6
MAX_PRICE = 1e10  # This also limits a budget.
