"""The stated limits of one process. docs/operations.md says what a caller sees at each."""

BODY_BYTES = 32 * 2**20
BUFFERED_BYTES = 512 * 2**20  # Of all the request bodies in hand.
NESTING = 32
FIELDS = 200  # Of one JSON object.
BATCH_RECORDS = 10_000
RELIABILITIES = 20
TAGS = 32

# Queued work is counted in units: one a record, and one more for each kB of a large record.
QUEUED_UNITS = 200_000
QUEUED_UNITS_PER_PANEL = 50_000
QUEUED_JOBS = 2_000
# One request or socket keeps at most this many panels busy, which leaves threads for everyone else.
PANELS_AT_ONCE = 8

# A costly request runs the engine for its answer. Its subject is its panel, or else its route.
COSTLY_AT_ONCE = 16
COSTLY_AT_ONCE_PER_SUBJECT = 2
COSTLY_QUEUED_PER_SUBJECT = 200

SOCKETS = 5_000
SUBSCRIPTIONS_PER_SOCKET = 10_000
UNANSWERED_UNITS_PER_SOCKET = 1_024
