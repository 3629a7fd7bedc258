"""The store and the workers that fleetcover starts for itself."""
