"""Files to and from ECGs and maps, one format a file."""
