"""Production models, after Gershwin's lectures for MIT 2.852, Manufacturing Systems Analysis."""
