"""What every other part speaks of: the conditions of a run, arrays and constants."""
