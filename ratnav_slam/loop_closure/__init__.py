"""Recognising a place by its walls, its look or the brain, and what follows from that."""
