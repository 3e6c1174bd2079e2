"""A study as its author wrote it: its keys, its axes and the files that it names."""
