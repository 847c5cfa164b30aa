"""Reads a trajectory, finds the row of each frame, and processes frames afterwards."""
