"""The Laplace-domain solution for layered ground."""
