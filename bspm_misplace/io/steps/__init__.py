"""The steps that every reader shares: text, lead names and order, units, gaps and strips."""
