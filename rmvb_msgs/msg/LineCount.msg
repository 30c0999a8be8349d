# The crossings of one line since it was set.

# NAME in the parameter lines.NAME.points.
string name

# From right to left, as seen from the line's first point towards its second.
Tally forward

# From left to right.
Tally backward
