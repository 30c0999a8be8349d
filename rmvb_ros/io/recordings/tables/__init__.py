"""Reads CSV files of points and of objects, in the formats that spreadsheets and loggers write."""
