"""Conditions, sums and rows, taken from a Context; and the reporters that adapt them."""
