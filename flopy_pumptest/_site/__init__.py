"""The description of a site: ground, wells, tests and parameters."""
