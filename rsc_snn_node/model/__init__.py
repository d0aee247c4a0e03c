"""The network, its inputs, and the trials that it is matched on."""
