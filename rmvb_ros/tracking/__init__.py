"""Multi-object tracking around the filter: sensor models, track management and clutter maps.

In array shapes, d is the number of dimensions, n the number of tracks, and m the number of points.
Positions are relative to `Detections.origin`. Log odds and log likelihood ratios are in nats.
"""
