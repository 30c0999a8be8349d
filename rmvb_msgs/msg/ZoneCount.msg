# The objects in one zone.

# NAME in the parameter zones.NAME.polygon.
string name

# Those that have entered it since it was set. One that comes back counts again.
Tally entered

# Those that are in it now.
Tally occupancy
