"""The ROS 2 processes: the tracker, a bag player and a simulated sensor. Only they import rclpy."""
