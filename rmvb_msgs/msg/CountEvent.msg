# A track has crossed a line, or has entered or left a zone.

# The header of the TrackArray in which the event was counted.
std_msgs/Header header

# The track's id, and its kind at that time, as in TrackKind.
uint64 id
string kind

# NAME in the parameter lines.NAME.points or zones.NAME.polygon.
string name

# At a line: forward or backward. At a zone: entered, left or inside. The event inside is for an
# object that was in the zone when the node restarted, and is not counted again.
string event

# Where the track's centre crossed the line (m), its speed there (m/s), and the object's length (m).
# All are NaN at a zone. The speed is NaN if the track's velocity had not settled.
float64 x
float64 y
float64 speed
float64 length
