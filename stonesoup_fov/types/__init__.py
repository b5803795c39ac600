"""States, scans and random finite sets."""
