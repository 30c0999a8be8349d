"""De-skewing, scan matching, cropping, ground removal and downsampling."""
