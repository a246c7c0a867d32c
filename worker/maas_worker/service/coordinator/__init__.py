"""The role that takes requests in, shares the workers out among them, and publishes their results."""
