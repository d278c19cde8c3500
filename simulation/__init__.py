"""Invented death registers with a known truth. No real person is in them."""
