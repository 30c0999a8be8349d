# All confirmed tracks after one scan. A track that is no longer listed has ended.

# The scan's stamp, and the frame that is tracked in.
std_msgs/Header header

# In order of id.
Track[] tracks
