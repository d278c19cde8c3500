"""How many people a census missed."""
