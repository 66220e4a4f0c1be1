"""Public data sets: their downloads, PTB-XL's tables and cohort, and tables of patients."""
