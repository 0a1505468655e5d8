"""Finite volumes in plan view, with their sensitivities."""
