"""Makes a traffic survey from counted events: statistics per interval, as a CSV file or a PDF."""
