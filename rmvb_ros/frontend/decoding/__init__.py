"""Decodes clouds, Doppler fields, stamps and maps."""
