"""What a fit shows: figures, text, plots and saved fits."""
