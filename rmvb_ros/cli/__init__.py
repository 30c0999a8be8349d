"""The `rmvb` command. Only `rmvb replay` needs ROS."""
