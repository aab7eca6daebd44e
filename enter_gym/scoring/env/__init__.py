"""Steps 1 and 5 of a score: take the user's environment apart, and verify by real play in it."""
