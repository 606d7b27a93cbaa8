"""Each paper's claims, recomputed."""
