"""What is computed from tracks: moving points, predicted paths, counts and smoothed tracks."""
