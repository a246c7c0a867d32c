"""A second search, for many short windows that jobs must fit into whole. See docs/method.md."""
