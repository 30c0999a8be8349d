# All confirmed tracks after one scan.
# A track that is no longer listed has ended or is occluded. If it is detected soon, it keeps its id.

# The scan's stamp, and the fixed frame in which the tracks are given.
std_msgs/Header header

# In order of id.
Track[] tracks
