"""CSV files: points and objects as people save them, and tracks as they are stored."""
