"""Figures, and the HTML page that holds them. Only what is drawn is read."""
