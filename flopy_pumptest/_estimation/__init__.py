"""Parameter estimation and its uncertainty."""
