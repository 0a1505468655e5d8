"""Building, running and reading MODFLOW 6 models."""
