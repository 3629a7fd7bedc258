"""What every solver works with: the reduced problem, the incumbent and the clock."""
