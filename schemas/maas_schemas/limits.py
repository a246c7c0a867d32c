"""The most that one request may hold. Past any of these it is rejected before work is spent on it."""

BYTES = 32 * 2**20
NESTING = 20
VALUES = 2_000_000
"""Numbers, strings, lists and objects in one document, with YAML aliases expanded."""
FAULTS = 500
NAME_LENGTH = 200

MACHINES = 500
LISTED_NAMES = 500
"""The services of one machine, and its materials."""
RESOURCES = 2_000
TEAMS = 50
"""Of one resource."""
UNITS = 10_000
"""Of one resource, team or need."""
NEEDS = 8
"""Of one machine, and of one operation."""
ORDERS = 5_000
JOBS = 20_000
"""Operations of lots."""
PARTS = 1_000_000_000
"""Of one order."""
PRIORITY = 100_000
CHOICES = 2_000_000
"""Pairs of an order's operation and a machine that offers it."""
CHANGEOVERS = 500_000
"""Entries in the tables of all machines."""
WINDOWS = 500_000
"""In the whole network, with bookings, and with shifts and calendars expanded."""
CALENDAR_STEPS = 500_000
"""The work of reading a network's calendars and walking their recurrence rules."""

FIRST_YEAR = 1900
LAST_YEAR = 2200
HORIZON_DAYS = 3_660
MINUTES = 1_000_000
"""One job, or one journey."""
SERIAL_MINUTES = 400_000_000
"""All jobs, set-ups, waits and journeys at their slowest, end to end. It keeps every time within 32 bits."""

WEIGHT = 10_000_000
# With SERIAL_MINUTES, these keep an objective that is scaled to whole numbers within 64 bits.
LOCALITY = 200_000_000_000
"""The highest weight of each operation, for each part."""
PRICE = LOCALITY
"""In hundredths, as the cost objective: all jobs at their slowest and at the highest rate."""
TIME_SUM = 4_000_000_000_000
"""Each order's priority times the most minutes that it could take, as the time objective."""
ALPHA_DECIMALS = 6

ALPHAS = 101
ALTERNATIVES = 100
TIME_LIMIT = 86_400
