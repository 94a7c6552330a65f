"""What is known of one scenario while it is solved."""
