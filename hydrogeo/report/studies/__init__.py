"""The documents of `frequency`, `design` and `availability`, with their figures."""
