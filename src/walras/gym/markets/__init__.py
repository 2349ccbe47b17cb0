"""Where episodes come from, and the two ways of running them."""
