"""The search for the parameters of plasticity."""
