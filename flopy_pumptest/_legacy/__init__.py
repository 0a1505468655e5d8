"""Readers of legacy pumping-test models, one for each format."""
