"""How well a run linked, judged against labels."""
