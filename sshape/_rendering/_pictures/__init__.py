"""The pictures of a table: panels, a plate, a heat map, or curves overlaid."""
