"""A survey from counted events: its figures by interval, as a CSV file or a PDF."""
