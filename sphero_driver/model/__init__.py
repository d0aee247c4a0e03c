"""Tracking, paths and control. Nothing here knows the emulated body."""
