"""Chains given by rules, not by a matrix. Read in order: protocol, repairable, source, exploration, whole."""
