"""Why there is no certificate: requests that are impossible, and searches that found nothing."""
