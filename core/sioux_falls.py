"""The built-in Sioux Falls road network."""

from functools import cache

from flexride.core.network import Network

SIOUX_FALLS_DEPOT = "1"

# Two-way links and their minutes, from LeBlanc, Morlok and Pierskalla (1975).
_LINKS = """
1-2:6 1-3:4 2-6:5 3-4:4 3-12:4 4-5:2 4-11:6 5-6:4 5-9:5 6-8:2 7-8:3 7-18:2 8-9:10 8-16:5 9-10:3
10-11:5 10-15:6 10-16:4 10-17:8 11-12:6 11-14:4 12-13:3 13-24:4 14-15:5 14-23:4 15-19:3 15-22:3
16-17:2 16-18:3 17-19:2 18-20:4 19-20:4 20-21:6 20-22:5 21-22:2 21-24:3 22-23:4 23-24:2
"""
_MAP = """
 1  .  .  2  .
 3  4  5  6  .
 .  .  9  8  7
12 11 10 16 18
 .  .  . 17  .
 . 14 15 19  .
 . 23 22  .  .
13 24 21 20  .
"""


@cache
def sioux_falls() -> Network:
    links = []
    for link in _LINKS.split():
        one, other, minutes = link.replace(":", "-").split("-")
        links += [(one, other, float(minutes)), (other, one, float(minutes))]
    positions = {
        node: (1.5 * column, -1.0 * row)
        for row, line in enumerate(_MAP.strip().splitlines())
        for column, node in enumerate(line.split())
        if node != "."
    }
    return Network.from_links(links, positions=positions)
