"""Hydraulic tomography: priors of log fields, and their inversion."""
