"""A path and a map from activity alone, with no tracking."""
