"""What users meet of this model."""
