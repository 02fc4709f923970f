"""The trusted core: the code that a `valid` from proof replay relies on. docs/trust.md gives its parts."""
