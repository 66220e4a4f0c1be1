"""Files of named arrays: MATLAB and NumPy."""
