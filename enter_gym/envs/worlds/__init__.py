"""The names by which stored specs and pickles find the environments. No other code imports them."""
