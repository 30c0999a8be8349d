# The objects in one zone.

# NAME in the parameter zones.NAME.polygon.
string name

# The objects that have entered the zone since it was set. An object that returns counts again.
Tally entered

# The objects that are in the zone now.
Tally occupancy
