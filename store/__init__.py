"""What is kept in the output folder, and how it is written so that nothing is lost."""
