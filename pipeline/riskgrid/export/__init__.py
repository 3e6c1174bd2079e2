"""Writes a store as one file that other programs read."""

from riskgrid.export.files import export_store

__all__ = ["export_store"]
