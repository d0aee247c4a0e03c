"""Reports, and the paper's virtual experiments."""
