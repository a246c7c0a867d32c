"""The role that solves subproblems."""
