"""Parts that the mapper does not use, kept for programs that import them by their old names."""

import warnings

warnings.warn(
    "ratnav_bringup.stack's cells, graph, localiser, reckoning, rivals and views are retired; "
    "see ratnav_slam",
    DeprecationWarning,
    stacklevel=2,
)
