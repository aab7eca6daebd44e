"""Steps 1 and 5 of a score: take the user's environment apart, drive it, and verify by real play."""
