"""x"""

from enum import IntEnum


class Effort(IntEnum):
    LOOSE = 0
    THIN = 1
    WIDE = 2  # from here on, with all arcs
    EXACT = 3
