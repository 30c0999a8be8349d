"""Offline smoothing: whole trajectories from all the scans of a finished recording."""

from rmvb_ros.postprocess.smoothing.smoother import Smoother

__all__ = ["Smoother"]
