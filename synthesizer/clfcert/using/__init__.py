"""Using a certificate: its controller, in Python and in C, a simulation and a report."""
