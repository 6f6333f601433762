"""Estimates as records, text, pictures, spreadsheets and the report."""
