"""Modbus meters."""

import itertools
import logging

import pytest
from pydantic import ValidationError
from pytest import approx

from daq.drivers.modbus import Register
from daq.links.errors import InstrumentError
from tests.daq.drivers.cases import reasons, simulated, values
from tests.daq.drivers.script import LAN, scripted

REQUEST, REPLY = bytes.fromhex("01 03 00 00 00 02 C4 0B"), bytes.fromhex("01 03 04 42 F6 E9 79 80 0B")


def meter(steps, order="ABCD", **keys):
    field = {"reference": 40001, "type": "float32", "unit": "Pa", "order": order}
    return scripted("modbus", ["p"], steps, fields={"p": field}, **keys)


@pytest.mark.parametrize(("order", "value"), [("ABCD", 123.456), ("CDAB", -1.883e25)])
def test_rtu_bytes(order, value):
    with meter([(REQUEST, REPLY), (REQUEST, [bytes([byte]) for byte in REPLY])], order) as driver:
        assert values(driver) == approx([value], rel=1e-3 if value < 0 else 1e-7)


def test_an_exception_reply_says_what_to_check():
    with (
        meter([(REQUEST, bytes.fromhex("01 83 02 C0 F1"))]) as driver,
        pytest.raises(InstrumentError, match=r"40001: no such register.*from 0 or from 1"),
    ):
        driver.read()


def test_no_flipped_bit_passes_the_checksum():
    for index, bit in itertools.product(range(len(REPLY)), range(8)):
        damaged = bytearray(REPLY)
        damaged[index] ^= 1 << bit
        with meter([(REQUEST, REPLY), (REQUEST, bytes(damaged))]) as driver, pytest.raises(InstrumentError):
            driver.read()


def test_noise_on_a_tcp_link_is_a_fault_and_prints_nothing(capfd, monkeypatch):
    monkeypatch.setattr("daq.drivers.modbus._TRANSACTIONS", itertools.count(1))
    monkeypatch.setattr(logging.root, "handlers", [])
    request = bytes.fromhex("00 01 00 00 00 06 01 03 00 00 00 02")
    with meter([(request, b"\xf8\x80" * 10)], address=LAN) as driver, pytest.raises(InstrumentError):
        driver.read()
    assert capfd.readouterr() == ("", "")


def test_tcp_bytes_and_a_reply_to_an_earlier_request(monkeypatch):
    monkeypatch.setattr("daq.drivers.modbus._TRANSACTIONS", itertools.count(1))

    def request(number):
        return bytes.fromhex(f"00 0{number} 00 00 00 06 01 03 00 00 00 02")

    def reply(number, data):
        return bytes.fromhex(f"00 0{number} 00 00 00 07 01 03 04 {data}")

    stale = reply(1, "3F 80 00 00")
    with meter([(request(1), stale), (request(2), stale + reply(2, "42 F6 E9 79"))], address=LAN) as driver:
        assert values(driver) == approx([123.456])


@pytest.mark.parametrize(
    ("order", "data"),
    [("ABCD", "42F6E979"), ("CDAB", "E97942F6"), ("BADC", "F64279E9"), ("DCBA", "79E9F642")],
)
def test_byte_orders(order, data):
    assert Register(address=0, type="float32", order=order).decode(bytes.fromhex(data)) == approx(123.456)


def test_a_reference_names_its_table_and_counts_from_1():
    assert Register(reference=30011, type="int16").request == bytes.fromhex("04 000A 0001")
    assert Register(reference=400101, type="float64").request == bytes.fromhex("03 0064 0004")
    for place in ({"reference": 100}, {"reference": 40000}, {"address": 0, "reference": 40001}, {}):
        with pytest.raises(ValidationError):
            Register(type="int16", **place)


def test_the_meters_own_mark_for_no_reading():
    with simulated("modbus-rtu") as simulator:
        simulator.open_circuit("p")
        simulator.open_circuit("flow")
        assert reasons(simulator.driver) == ["invalid", "", "no-reading"]


def test_a_unit_code_that_has_changed_stops_the_readings():
    with simulated("modbus-tcp", checks=[{"address": 50, "type": "uint16", "equals": 3}]) as simulator:
        simulator.driver.read()
        simulator.held = dict.fromkeys(simulator.held, 4)
        with pytest.raises(InstrumentError, match="register 50 holds 4, not 3"):
            simulator.driver.read()
