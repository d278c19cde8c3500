"""What is learned from the records, and the priors that it starts from."""
