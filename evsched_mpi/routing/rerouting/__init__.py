"""Another road for each trip that fails on its first: whether there is one, and the quickest."""
