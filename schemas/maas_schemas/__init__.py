"""The messages on the wire and the Redis keys that carry them."""
