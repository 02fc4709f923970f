"""The release, which the checker and the synthesizer share."""

VERSION = "0.1.0"
