"""Reads bags, folders of sweeps and tables, and feeds them through the pipeline."""
