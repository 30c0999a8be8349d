"""Array types, errors, geometry, and the `Scan` and `Tracks` that the other packages exchange."""
