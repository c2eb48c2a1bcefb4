"""What every analysis works with: the problem, its runs, budget, effort and samples."""
