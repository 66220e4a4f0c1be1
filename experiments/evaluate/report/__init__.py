"""What the report says: its verdicts, where it cannot tell, and whether its sentences are true."""
