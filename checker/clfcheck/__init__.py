"""The checker of clfcert certificates."""
