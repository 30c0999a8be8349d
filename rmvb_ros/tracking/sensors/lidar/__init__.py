"""The lidar model. A lidar measures the near faces of objects, and the free space before them."""
