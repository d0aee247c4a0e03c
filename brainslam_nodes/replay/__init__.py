"""Finds the sequences in which place cells replay a route."""
