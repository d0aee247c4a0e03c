"""What every model shares: parameters, recordings, results and ROS plumbing."""

__version__ = "0.3.0"
__all__ = ["__version__"]
