"""The only place that builds pyEMU objects and PEST files, or starts PEST++."""
