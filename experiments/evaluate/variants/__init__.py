"""Variants: deliberate placements and dextrocardia."""
