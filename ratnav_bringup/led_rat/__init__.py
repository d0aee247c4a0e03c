"""A simulated rat that the Sphero leads, with a synthetic brain for BrainSLAM."""
