"""What an experiment is: its readings, its design and its controls; and the assay contract."""
