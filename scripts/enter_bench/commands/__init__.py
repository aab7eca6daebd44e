"""A file for each command. They parse arguments and print; the work is done elsewhere."""
