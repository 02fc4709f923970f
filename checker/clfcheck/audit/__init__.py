"""Checking many files: finding them, pairing them with specs, running the checks, and writing the results."""
