# One object, as an ellipse or an ellipsoid.
# Everything is in the frame, and at the time, of the TrackArray's header.
# Planar tracks take z and height from their points, and have no vertical velocity.

# Ids start at 1. An id stays with its object, and is never reused while the node runs.
uint64 id

# The centre (m), and the axes along which length, width and height are measured.
# The covariance (m^2, rad^2) holds the position block and the variance of yaw. The rest is 0.
geometry_msgs/PoseWithCovariance pose

# Velocity (m/s) and yaw rate (angular.z, rad/s), along the header frame's axes, not the object's.
# The covariance (m^2/s^2, rad^2/s^2) holds the linear block and the variance of the yaw rate.
geometry_msgs/TwistWithCovariance velocity

# Heading of the length axis (rad). It points forward and is continuous, so it may pass pi.
float64 yaw

# Full axes, not semi-axes (m).
float64 length
float64 width
float64 height

# The extent matrix (m^2), 3x3, row-major. Its eigenvalues are the squared semi-axes.
float64[9] extent

# Expected number of points from the object per scan.
float64 measurement_rate

# Probability that the object is real, from 0 to 1.
float64 existence_probability

# Time since the track began (s).
float64 age

# Time since the object was last detected (s). Above 0, the track is coasting.
float64 time_unseen
