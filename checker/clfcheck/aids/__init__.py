"""Aids to the trusted core. Each can only refuse a file, word a refusal, or propose what the core checks.

A fault here can waste time or turn a true claim away. It cannot make a false one valid.
"""
