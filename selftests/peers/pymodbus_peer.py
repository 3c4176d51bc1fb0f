#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""An ordinary pymodbus program, at 115200 8N1.

pymodbus_peer.py device TTY                 device 1; holding register n is 200 + n
pymodbus_peer.py master TTY START ROUNDS    prints two input registers each round
"""
import sys


def device(tty: str) -> None:
    import asyncio

    from pymodbus import datastore
    from pymodbus.device import ModbusDeviceIdentification
    from pymodbus.server.async_io import ModbusSerialServer
    from pymodbus.transaction import ModbusRtuFramer

    registers = datastore.ModbusSequentialDataBlock(0, list(range(200, 400)))
    unit = datastore.ModbusSlaveContext(hr=registers, zero_mode=True)
    context = datastore.ModbusServerContext({1: unit}, single=False)
    # Too much for one reply, so that the master has to ask for the rest.
    identity = ModbusDeviceIdentification(info={0: "V" * 150, 1: "P" * 150, 2: "1.0"})

    async def serve() -> None:
        server = ModbusSerialServer(context, ModbusRtuFramer, identity, port=tty,
                                    baudrate=115200, ignore_missing_slaves=True)
        await server.start()
        print("ready", flush=True)
        await server.serve_forever()

    asyncio.run(serve())


def master(tty: str, start: int, rounds: int) -> None:
    from pymodbus.client import ModbusSerialClient

    client = ModbusSerialClient(tty, baudrate=115200, timeout=30)
    client.connect()
    for _ in range(rounds):
        print(*client.read_input_registers(start, 2, slave=1).registers)
    client.close()


if sys.argv[1] == "device":
    device(sys.argv[2])
else:
    master(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
