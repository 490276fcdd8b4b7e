"""What is known of each evaluation, and how it is read from what a user gives."""
