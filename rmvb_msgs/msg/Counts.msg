# The counts as of the TrackArray that has the same header. Each list is in order of name.

std_msgs/Header header

# Excluded zones are left out.
ZoneCount[] zones

LineCount[] lines
