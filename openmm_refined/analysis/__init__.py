"""Runs and pools of them: joins a table to its estimates and its verdict."""
