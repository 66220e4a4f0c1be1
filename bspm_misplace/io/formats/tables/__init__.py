"""Tables of samples, from text files, workbooks, arrays and data frames."""
