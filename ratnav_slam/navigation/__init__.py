"""The occupancy grid, routes over it, and driving them."""
