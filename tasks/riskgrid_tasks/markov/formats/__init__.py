"""Readers of chains, one file a format. Each gives a `WrittenMatrix`; `files` picks the reader."""
