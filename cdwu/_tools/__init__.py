"""The top floor: clients of the search, for tables, reports, pictures, pymoo and the command."""
