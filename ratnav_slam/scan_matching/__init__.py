"""Boundary cells as a local map, and the one scan matcher that fits walls to it."""
