"""The title of a table."""

from sshape._reading._files._grid import Grid

_REACH = 4  # rows of the file
_LONGEST = 40


def title_above(grid: Grid, index: int, top: int) -> str:
    """The nearest short text that has a row to itself, from row `top` to just above `index`."""
    for i in range(index - 1, top - 1, -1):
        if grid.numbers[index] - grid.numbers[i] > _REACH:
            break
        filled = [cell for cell in grid.rows[i] if cell]
        if len(filled) == 1 and len(filled[0]) <= _LONGEST:
            return filled[0].strip("[]: ")
    return ""
