"""Models of the objects: their kinds (classes), shapes and motion."""
