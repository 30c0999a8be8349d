"""Writes tracks as tables, bags, labels and pictures."""
