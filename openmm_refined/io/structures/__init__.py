"""Reads positions, topologies and force fields, with OpenMM's own readers."""
