"""The radar model. A radar detects a few scattering centres per object, and also multipath."""
