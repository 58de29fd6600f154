"""Documents, their figures, and the writers that make pages and workbooks of them."""
