"""What the headers, numbers and period labels of users' tables mean. Files and DataFrames share these rules."""
