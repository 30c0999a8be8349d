"""The `rmvb` command: bags, tables and pictures, with no ROS installed."""
