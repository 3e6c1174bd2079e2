"""Sparse elimination that never subtracts. Read in order: ordering, pattern, wide, factor, solves."""
