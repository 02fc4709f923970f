"""Pictures of a certificate, and the page that presents it."""
