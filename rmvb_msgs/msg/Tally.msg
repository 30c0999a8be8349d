# A number of objects, in total and by kind.

uint32 total

# The kinds that make up the total, as in TrackKind, in alphabetical order. None has a count of 0.
string[] kinds

# The count for each entry of kinds.
uint32[] counts
