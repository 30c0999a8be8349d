"""Objects whose points lie on their near faces, as lidars see them."""
