"""Checks that the input is as the tracker assumes, and warns if it is not."""
