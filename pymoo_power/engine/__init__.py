"""The repair and the scoring of vectors, behind the pymoo Problems. The searches work on it directly."""
