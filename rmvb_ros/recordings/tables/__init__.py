"""Reads CSV files of points and of objects, as people save them."""
