# SPDX-License-Identifier: GPL-2.0-only
"""For each line "PORT BAUD ADDRESS VALUE...", reads those registers until SIGUSR1.

Prints a line when it begins, and the number of failures when it ends.
"""
import signal
import sys

from pymodbus.client import ModbusSerialClient


def poll(port: str, baud: int, address: int, values: list[int]) -> int:
    stops: list[int] = []
    failures = 0
    signal.signal(signal.SIGUSR1, lambda number, frame: stops.append(number))
    with ModbusSerialClient(port, baudrate=baud, parity="E") as client:
        print(flush=True)
        while not stops:
            reply = client.read_holding_registers(0, len(values), slave=address)
            failures += reply.isError() or reply.registers != values
    return failures


for order in sys.stdin:
    path, *words = order.split()
    numbers = [int(word) for word in words]
    print(poll(path, numbers[0], numbers[1], numbers[2:]), flush=True)
