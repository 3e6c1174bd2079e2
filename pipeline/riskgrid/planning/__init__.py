"""Turns a study into a checked plan, before anything runs or is written."""
