"""Runs searches for the commands: one or many, here or on a cluster, each in its own process."""
