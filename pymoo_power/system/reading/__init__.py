"""Read headers, units of measure, numbers and times, for DataFrames and files alike."""
