"""Tests inside an existing MODFLOW 6 project."""
