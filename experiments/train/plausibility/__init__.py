"""The network that tells a real ECG, however it is wired, from mixed or negated leads."""
