"""What every solver works with: the reduced problem, the incumbent, the clock and kernels."""
