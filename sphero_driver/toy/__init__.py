"""The driver: spherov2's toys and commands, over a link that survives faults."""
