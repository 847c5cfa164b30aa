"""The reporters, and the format of their table."""
