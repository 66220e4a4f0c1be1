"""What may be wrong with a map, with a cohort, or with what is asked of it."""
