"""Heterogeneous aquifers in plan view: priors, an adjoint flow model, and tomography."""
