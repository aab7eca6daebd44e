"""What the tests share: independent solvers, right answers and generators of scenarios."""
