"""The measurement model of each type of sensor."""
