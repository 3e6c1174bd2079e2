"""Writes a store as one file that other programs read."""

from riskgrid.exporting.files import export_store

__all__ = ["export_store"]
