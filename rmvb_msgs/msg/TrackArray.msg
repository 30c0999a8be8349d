# All confirmed tracks after one scan.
# One that is no longer listed has ended or is hidden. If it is seen again soon, it keeps its id.

# The scan's stamp, and the frame that is tracked in.
std_msgs/Header header

# In order of id.
Track[] tracks
