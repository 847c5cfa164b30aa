"""Files: the table, its older formats and dialects, and the frames that go with its rows."""
