"""Planar pose graphs: their files, their solver, and solving beside a running estimator."""
