# The counts at the time of the TrackArray that has the same header. Each list is sorted by name.

std_msgs/Header header

# Excluded zones are left out.
ZoneCount[] zones

LineCount[] lines
