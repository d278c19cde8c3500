"""What people look at and decide: the report, the review pages and the decision log."""
