"""Whole simulations: the water box, one run, a scan of runs."""
