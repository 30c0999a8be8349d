# A number of objects, in all and by kind.

uint32 total

# The kinds that make up the total, as in TrackKind, in alphabetical order. None has a count of 0.
string[] kinds

# One for each of those kinds.
uint32[] counts
