"""The XML dialects of ECG machines, one module each."""
