"""Covariances, kriging and simulation, for tomography and recharge alike."""
