"""The stated limits of one process. docs/operations.md says what a caller sees at each."""

BODY_BYTES = 32 * 2**20
BUFFERED_BYTES = 512 * 2**20  # Of all the request bodies in hand.
BODY_SILENCE_SECONDS = 60
NESTING = 32
FIELDS = 200  # Of one JSON object.
BATCH_RECORDS = 10_000
# Objects and lists in JSON: no sound body has more. A list of records may have as many as fit, at 32 bytes each.
CONTAINERS = 250_000
CONTAINERS_IN_A_LIST = BODY_BYTES // 32
VALUES = 5_000_000  # Of a body that is not a list.
RELIABILITIES = 20
TAGS = 32

# Queued work is counted in units: one a record, and one more for each kB of a large record.
QUEUED_UNITS = 200_000
QUEUED_UNITS_PER_PANEL = 50_000
QUEUED_JOBS = 2_000
# One request or socket keeps at most this many panels busy, which leaves threads for everyone else.
PANELS_AT_ONCE = 8

# A costly request runs the engine for its answer. Its subject is its route, with its panel or else its body.
COSTLY_AT_ONCE = 16
COSTLY_AT_ONCE_PER_SUBJECT = 2
COSTLY_QUEUED_PER_SUBJECT = 200
# Jobs that have proved long: so many of costly requests, and as many of records.
LONG_AT_ONCE = 24

# The memory that work may take at one time. Slight work is not counted, and modest work never waits for large.
SLIGHT_WORK_BYTES = 16 * 2**20
MODEST_WORK_BYTES = 64 * 2**20
MODEST_WORK_BYTES_IN_ALL = 128 * 2**20  # Each for records, for costly requests, and for bodies.
LARGE_WORK_BYTES_IN_ALL = 640 * 2**20
PARSED_BYTES = 512 * 2**20  # Of large bodies.
MEMORY_WAIT_SECONDS = 30

SOCKETS = 5_000
SUBSCRIPTIONS_PER_SOCKET = 10_000
UNANSWERED_UNITS_PER_SOCKET = 1_024
READ_AHEAD_BYTES_PER_SOCKET = 16 * 2**20
READ_AHEAD_BYTES = 128 * 2**20
