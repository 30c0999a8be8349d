"""What the paper leaves out: births, deaths, merges, splits and learned clutter."""
