"""Interactive what-ifs for Jupyter."""
