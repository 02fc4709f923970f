"""Find a controller and prove it correct."""
