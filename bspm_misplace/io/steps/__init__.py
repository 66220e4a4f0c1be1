"""The steps that every reader shares, from text and lead names to the ECG in mV."""
