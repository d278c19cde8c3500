"""The headline of a run: a model of who is registered, fitted to the linked people and their traits."""
