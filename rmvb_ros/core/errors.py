"""The errors that bad input raises, and the limits above which a scan is refused."""

MAX_POINTS = 5_000_000
"""The maximum number of points in one cloud."""
MAX_PAIRS = 10_000_000
"""The maximum number of pairs of a track and a point in its gate, in one scan."""
MAX_TRACKS = 100_000
"""The maximum number of tracks, including tentative tracks."""


class InputError(ValueError):
    """Bad input from a user. The message is one line that names the cause."""


class ConfigError(InputError):
    """A parameter has an unknown name, or a value that it cannot take."""


class ScanError(InputError):
    """A scan is malformed or too large. It was refused, and nothing changed."""
