# SPDX-License-Identifier: GPL-2.0-only
"""Histograms of the silence before a request: a row for each master, a column for each load."""
from collections import Counter

from matrix import LOADS, MASTERS, Cell, Result, Results

LEFT, TOP, PANEL, GUTTER, ROW, BAR = 170, 62, 216, 20, 46, 30
AXIS_MS, BINS = 18, 72
WIDTH = LEFT + len(LOADS) * (PANEL + GUTTER)
BOTTOM = TOP + len(MASTERS) * ROW
OURS, THEIRS, EARLY, FAINT = "#0b66c3", "#555", "#c62828", "#bbb"


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" {style}>{words}</text>'


def path(steps: str, style: str) -> str:
    return f'<path d="{steps}" {style}/>'


def histogram(result: Result, left: int, base: int, colour: str) -> list[str]:
    """A bin begins at t3.5, so that none mixes early requests with others."""
    silences, t35 = result.series("silence_ns"), result["t35_ns"]
    bin_ns, width = AXIS_MS * 1e6 / BINS, PANEL / BINS
    parts = [path(f"M{left} {base}h{PANEL}", f'stroke="{FAINT}"')]
    for n, count in sorted(Counter(min(s // bin_ns, BINS - 1) for s in silences).items()):
        height = max(1.5, BAR * (count / len(silences)) ** 0.5)
        parts.append(path(f"M{left + n * width:g} {base}v-{height:.1f}h{width:g}V{base}z",
                          f'fill="{EARLY if n * bin_ns < t35 else colour}"'))
    parts.append(text(left + PANEL, base - BAR + 8, f"{result.share():.1f} %",
                      f'text-anchor="end" font-size="11" fill="{colour}"'))
    return parts


def column(results: Results, load: str, left: int) -> list[str]:
    t35_x = left + PANEL * results[Cell()]["t35_ns"] / 1e6 / AXIS_MS
    parts = [text(left + PANEL / 2, TOP - 12, LOADS[load],
                  'text-anchor="middle" font-weight="bold"'),
             text(t35_x, TOP - 2, "t3.5", 'text-anchor="middle" font-size="10"'),
             path(f"M{t35_x:g} {TOP}V{BOTTOM}", f'stroke="{FAINT}" stroke-dasharray="2 3"')]
    for ms in range(0, AXIS_MS + 1, 6):
        x = left + PANEL * ms / AXIS_MS
        parts.append(path(f"M{x:g} {BOTTOM}v4", f'stroke="{FAINT}"'))
        parts.append(text(x - 4 * (ms == AXIS_MS), BOTTOM + 16,
                          f"≥{ms}" if ms == AXIS_MS else str(ms), 'text-anchor="middle"'))
    for row, master in enumerate(MASTERS, 1):
        parts += histogram(results[Cell(master, load=load)], left, TOP + row * ROW,
                           OURS if master.startswith("n_rtu") else THEIRS)
    return parts


def silences(results: Results) -> str:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{BOTTOM + 46}" '
        'font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(10, 24, f"Silence before each of {Cell().transactions():,} requests at "
             f"{Cell().baud} baud, and share of the wire's limit (emulated)",
             'font-size="15" font-weight="bold"'),
        text((LEFT + WIDTH) / 2, BOTTOM + 36, "Milliseconds. Height is the square root of the "
             "count; red is sooner than Modbus allows.", 'text-anchor="middle"'),
    ]
    parts += [text(10, TOP + row * ROW - 6, label) for row, label in enumerate(MASTERS.values(), 1)]
    for n, load in enumerate(LOADS):
        parts += column(results, load, LEFT + n * (PANEL + GUTTER))
    return "\n".join([*parts, "</svg>", ""])
