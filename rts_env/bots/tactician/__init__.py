"""A family of strong scripts, told apart by a `Style`. The `tactician` bot is the best of them."""
