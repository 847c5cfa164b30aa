"""Whole simulations: one run, a batch, a scan, the demos and the paper's study."""
