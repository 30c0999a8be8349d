"""Track management: birth, merging, splitting, ids and deletion."""
