"""What the commands simulate: the paper's water, or a System from a user's files."""
