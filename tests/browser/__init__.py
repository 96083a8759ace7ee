"""A package, so that these tests can share one browser, which closes after the last of them."""
