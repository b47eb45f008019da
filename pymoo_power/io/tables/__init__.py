"""From bytes to typed columns: CSV files and sheets, their headers, and what is doubtful in them."""
