"""The demographic methods applied to a study's linked deaths and its population."""
