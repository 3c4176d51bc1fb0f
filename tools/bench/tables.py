# SPDX-License-Identifier: GPL-2.0-only
"""The results as Markdown."""
import itertools
import math

from matrix import BAUDS, LOADS, LONG, MASTERS, SHORT, TRIGGERS, Cell, Result, Results
from targets import TARGETS, Target


def number(value: float) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table(head: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    lines.insert(1, "|---" * len(head) + "|")
    return "\n".join(lines)


def share(result: Result, whole: bool) -> str:
    figure = str(math.floor(result.share())) if whole else f"{result.share():.1f}"
    return figure + "†" * bool(result.early()) + "‡" * bool(result.failures())


def shares(results: Results, cell: Cell, whole: bool) -> list[str]:
    return [share(results[cell._replace(load=load)], whole) for load in LOADS]


def target_row(target: Target, results: Results) -> list[str]:
    limit = f"{target.sign} {target.limit:g} {target.unit}".strip() if target.limit else "0"
    try:
        return [target.measure, limit, f"{number(target.value(results))} {target.unit}".strip(),
                "met" if target.met(results) else "**missed**"]
    except KeyError:
        return [target.measure, limit, "", "not measured"]


def targets(results: Results) -> str:
    return table(["measure", "target", "worst", "verdict"],
                 [target_row(target, results) for target in TARGETS])


def timing(results: Results) -> str:
    def row(master: str) -> list[str]:
        loaded = results[Cell(master, load="rt")]
        return [MASTERS[master], *shares(results, Cell(master), False), str(loaded.early()),
                number(loaded.excess_us()), number(loaded.end_error_us()),
                number(loaded.reader_us())]

    return table(["master", *(f"{load}, %" for load in LOADS.values()), "sent early",
                  "beyond t3.5, µs", "end time, µs", "reader, µs"], [row(m) for m in MASTERS])


def matrix(results: Results) -> str:
    return table(["baud", "registers", "trigger", *MASTERS.values()], [
        [*map(str, key), *("/".join(shares(results, Cell(m, *key), True)) for m in MASTERS)]
        for key in itertools.product(BAUDS, (SHORT, LONG), TRIGGERS)])


def cost(results: Results) -> str:
    def cpu(master: str, registers: int) -> str:
        return " / ".join(number(results[Cell(master, 115200, registers, trigger, "cpu")].cpu_us())
                          for trigger in TRIGGERS)

    def row(master: str) -> list[str]:
        events = results[Cell(master, load="events")]
        return [MASTERS[master], number(events["syscalls"]), number(events["switches"]),
                cpu(master, SHORT), cpu(master, LONG)]

    return table(["master", "system calls", "context switches", f"CPU, {SHORT} registers, µs",
                  f"CPU, {LONG} registers, µs"], [row(master) for master in MASTERS])


def probe(results: Results) -> str:
    without, armed = results["probe"]["unarmed_ns"], results["probe"]["armed_ns"]
    return (f"While any line uses the `irq` path, the probe adds {armed - without:.0f} ns to each "
            f"receive interrupt of\nevery other serial port, which costs {without:,.0f} ns "
            "without it.")


def cell_summary(result: Result) -> str:
    figures = {
        "share of the limit, %": result.share(),
        "sent before t3.5": result.early(),
        "failures": result.failures(),
        "silence beyond t3.5, p99, µs": result.excess_us(),
        "error of the end time, p99, µs": result.end_error_us(),
        "last byte to the reader, p99, µs": result.reader_us(),
        **{key: result[key] for key in result.raw if key not in ("name", "lines")},
    }
    return "\n".join(f"{name:34}{number(value)}" for name, value in figures.items())
