"""The compiled inner loops, over flat arrays."""
