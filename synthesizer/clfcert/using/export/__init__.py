"""A controller as C99. The fixed code is in `templates/`; a certificate adds only tables and constants."""
