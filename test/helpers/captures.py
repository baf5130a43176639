"""Encoders of each radio's format, written from its layout and not from our decoders.

Each returns a list of records, so that a test knows where every one begins.
"""

import base64
import struct

import numpy as np

MAC = bytes.fromhex("0016ea123456")
MAC_NUMBER = int.from_bytes(MAC, "big")


def random_csi(shape, seed=0, most=100):
    rng = np.random.default_rng(seed)
    return rng.integers(-most, most, shape) + 1j * rng.integers(-most, most, shape)


def wifi_frame(sequence, mac=MAC):
    return b"\x08\0\0\0" + bytes(6) + mac + bytes(6) + struct.pack("<H", sequence % 4096 << 4)


def _pack_bits(values, bits):
    """Each row's signed values, least significant bit first, as a row of bits."""
    return (values.astype(int)[..., None] >> np.arange(bits) & 1).astype(np.uint8)


def intel_values(csi):
    parts = np.stack([csi.real, csi.imag], -1).reshape(len(csi), 30, -1)
    bits = np.pad(_pack_bits(parts, 8).reshape(len(csi), 30, -1), ((0, 0), (0, 0), (3, 0)))
    return np.packbits(bits.reshape(len(csi), -1), axis=1, bitorder="little")


def intel(csi, clock_us, chains=None, wide=False, wsr=False, frames=False):
    """`csi` is by antenna; `chains` says which antenna each of the card's chains is."""
    _, _, antennas, streams = csi.shape
    chains = chains or tuple(range(antennas))
    selection = sum(antenna << 2 * chain for chain, antenna in enumerate(chains))
    records = []
    for number, values in enumerate(intel_values(csi[:, :, np.argsort(np.argsort(chains))])):
        us = int(clock_us[number])
        body = struct.pack("<BIHH", 0xBB, us % 2**32, number % 2**16, 0)
        body += struct.pack("<5BbBB", antennas, streams, 40, 0, 0, -90, 30, selection)
        body += struct.pack("<HH", len(values), 0x101 | 0x800 * wide)
        if wsr:
            body += struct.pack("<II6s", us // 10**6, us % 10**6, MAC)
            body += b"" if wsr == "older" else struct.pack("<I", number)
        bodies = [b"\xc1" + wifi_frame(number)] * frames + [body + values.tobytes()]
        records.append(b"".join(struct.pack(">H", len(one)) + one for one in bodies))
    return records


def atheros_values(csi):
    bits = _pack_bits(np.stack([csi.imag, csi.real], -1), 10).reshape(len(csi), -1)
    return np.packbits(bits, axis=1, bitorder="little")


def atheros(csi, clock_us, order="<", channel_mhz=2437, empty=False):
    records = []
    for number, values in enumerate(atheros_values(csi)):
        values, frame = b"" if empty else values.tobytes(), wifi_frame(number)
        shape = (0, 0, 0) if empty else csi.shape[1:]
        body = struct.pack(f"{order}QHH4x", int(clock_us[number]), len(values), channel_mhz)
        body += struct.pack(f"{order}7BH", *shape, 45, 40, 41, 42, len(frame)) + values + frame
        records.append(struct.pack(f"{order}H", len(body)) + body)
    return records


def _pairs(csi):
    return np.stack([csi.real, csi.imag], -1).astype("<i2").tobytes()


def _ax_pairs(csi):
    """By antenna, stream and subcarrier, the imaginary part first."""
    return _pairs(1j * csi.transpose(1, 2, 0).conj())


def feit_header(shape, clock_us, he=False):
    header = bytearray(272)
    struct.pack_into("<I", header, 0, 4 * int(np.prod(shape)))
    struct.pack_into("<BB4xI4xII6s", header, 46, shape[1], shape[2], shape[0], 47, 41, MAC)
    struct.pack_into("<II", header, 88, int(clock_us) % 2**32, 0x400 if he else 0x300)
    return bytes(header)


def feitcsi(csi, clock_us, he=False):
    return [
        feit_header(one.shape, us, he) + _ax_pairs(one)
        for one, us in zip(csi, clock_us, strict=True)
    ]


def picoscenes(csi, clock_us, device=0x2000, version=2, basic=1, frame=1, mvm_us=None):
    """`version`, `basic` and `frame` are those of the CSI segment, RxSBasic and the frame."""

    def segment(name, version, content):
        body = struct.pack(f"<B{len(name)}sH", len(name), name, version) + content
        return struct.pack("<I", len(body)) + body

    records = []
    for number, (one, us) in enumerate(zip(csi, clock_us, strict=True)):
        count, antennas, streams = one.shape
        if device == 0x2000:
            values = _ax_pairs(one)
        elif device == 0x5300:
            values = intel_values(one[None]).tobytes()
        else:
            values = atheros_values(one.transpose(0, 2, 1)[None]).tobytes()
        head = struct.pack("<H", device) + b"\x53" * (version >= 4)
        head += struct.pack("<bHQ", 1, 20, 2_437_000_000)
        head += struct.pack("<Q?", 2_437_000_000, False) * (version >= 5)
        head += struct.pack("<QIH3B", 20_000_000, 312_500, count, streams, antennas, 0)
        head += b"\1\0" * (version >= 3) + struct.pack("<BhI", 0b100100, 0, len(values))
        levels = {
            1: struct.pack("<11x5b", -95, 40, 0, 0, 0),
            4: struct.pack("<25x5b", -95, -55, -57, -59, 0),
            5: struct.pack("<27x10b", -95, -55, *[-128] * 8),
            6: struct.pack("<27x10f", -95, -55, *[-128] * 8),
        }[basic]
        segments = [segment(b"RxSBasic", basic, struct.pack("<HQ", device, int(us)) + levels)]
        if mvm_us is not None:
            extra = struct.pack("<H", 272) + feit_header(one.shape, mvm_us[number])
            segments.append(segment(b"MVMExtra", 1, extra))
        segments.append(segment(b"CSI", version, head + values))
        body = struct.pack("<IHB", 0x20150315, frame, len(segments)) + b"\1\0" * (frame == 2)
        body += b"".join(segments) + struct.pack("<I", 24) * (frame == 2) + wifi_frame(number)
        records.append(struct.pack("<I", len(body)) + body)
    return records


def esp32(bins, clock_us, kind="esp-csi", channel=6, secondary=0, mac=MAC):
    """`bins` holds each packet's complex values in the chip's order."""
    lines = []
    for number, (one, us) in enumerate(zip(bins, clock_us, strict=True)):
        values = [str(int(part)) for value in one for part in (value.imag, value.real)]
        us = (int(us) + 2**31) % 2**32 - 2**31  # the firmware prints it signed
        middle = f"11,1,0,0,1,1,0,0,0,0,-95,0,{channel},{secondary},{us},0,44,0"
        if kind == "tool":
            line = f"AP,{mac.hex(':').upper()},-50,{middle},0,1.5,384,[{' '.join(values)} ]"
        elif kind in ("radar", "base64"):
            packed = base64.b64encode(np.array(values, int).astype(np.int8).tobytes()).decode()
            data = packed if kind == "base64" else f'"[{",".join(values)}]"'
            line = f"{number},5,0,unknown,{mac.hex(':')},-50,{middle},0,0,{len(values)},0,{data}"
        else:
            middle = f"11,-95,20,30,{channel},{us},44,0" if kind == "c5" else middle
            line = f'{number},{mac.hex(":")},-50,{middle},{len(values)},0,"[{",".join(values)}]"'
        lines.append(f"CSI_DATA,{line}\n".encode())
    return lines


def nexmon(bins, core=0, stream=0, sequence=0, chip=101, channel=42, old=False, mac=MAC):
    """One datagram. `bins` is in the FFT's order."""
    if chip in (3, 106):
        mantissa, exponent = (9, 5) if chip == 3 else (12, 6)
        real, imaginary = (
            np.abs(part).astype(int) | (part < 0) << mantissa - 1 for part in (bins.real, bins.imag)
        )
        values = ((real << mantissa | imaginary) << exponent).astype("<u4").tobytes()
    else:
        values = _pairs(bins)
    chain = (core | stream << 3) << 8 * (chip == 106)
    chanspec = 0xC000 | len(bins).bit_length() - 5 << 11 | channel
    start = b"\x11" * 4 if old else struct.pack("<HbB", 0x1111, -58, 0x88)
    return start + mac + struct.pack("<4H", sequence % 4096 << 4, chain, chanspec, chip) + values


def nexmon_plus(bins, sequence=0):
    """A datagram of nexmonster's "-plus" firmware."""
    usual = nexmon(bins)
    frame = b"\xff" * 6 + MAC + bytes(6) + struct.pack("<HHh10x", 0x88, sequence << 4, -50)
    return b"\x11" * 4 + frame + usual[12:]


def _udp(datagram, link):
    ip = struct.pack(">BBH5xB10x", 0x45, 0, 28 + len(datagram), 17)
    return bytes(link) + ip + struct.pack(">4H", 5500, 5500, 8 + len(datagram), 0) + datagram


def pcap(datagrams, stamps_us, order="<", nanoseconds=False, link=14):
    """The file's header, then the records."""
    magic = 0xA1B23C4D if nanoseconds else 0xA1B2C3D4
    kind = {14: 1, 16: 113, 20: 276}[link]
    records = [struct.pack(f"{order}IHH4I", magic, 2, 4, 0, 0, 262144, kind)]
    for datagram, us in zip(datagrams, stamps_us, strict=True):
        packet, fraction = _udp(datagram, link), int(us) % 10**6 * (1000 if nanoseconds else 1)
        head = struct.pack(f"{order}4I", int(us) // 10**6, fraction, len(packet), len(packet))
        records.append(head + packet)
    return records


def pcapng(datagrams, stamps_us, order="<", nanoseconds=False, link=14):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    options = struct.pack(f"{order}HH5s3xHHB3x4x", 2, 5, b"wlan0", 9, 1, 9) if nanoseconds else b""
    section = block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))
    kind = {14: 1, 16: 113, 20: 276}[link]
    records = [section + block(1, struct.pack(f"{order}HHI", kind, 0, 0) + options)]
    for datagram, us in zip(datagrams, stamps_us, strict=True):
        packet, ticks = _udp(datagram, link), int(us) * (1000 if nanoseconds else 1)
        head = struct.pack(f"{order}5I", 0, ticks >> 32, ticks % 2**32, len(packet), len(packet))
        records.append(block(6, head + packet))
    return records


class IntelLaps:
    """One or two simulated people who walk laps, as each receiver's Intel 5300 would log them."""

    def __init__(self, rate_hz, people=1):
        from wifi_tracking.records import CsiBlock
        from wifi_tracking.sim.scenario import read_scenario

        scenario = read_scenario("walk")
        scenario.content["radio"] |= {"rate_hz": rate_hz, "loss": 0}
        corners = [[1.5, 1.5], [4.5, 1.3], [4.8, 3.8], [1.2, 3.8]]
        scenario.content["targets"][0]["waypoints"] = [*corners, corners[0]]
        self.start = "1.5,1.5"
        if people == 2:  # the other way round, on a lap that crosses the first
            lap = [[3.0, 4.4], [5.2, 2.6], [3.0, 0.9], [0.9, 2.6], [3.0, 4.4]]
            scenario.content["targets"].append(
                {"corner_m": 0.25, "speed_mps": 0.95, "waypoints": lap}
            )
            self.start += ",3.0,4.4"
        self.scene, self.site = scenario.scene(), scenario.path
        self.lap_us = round(self.scene.duration_s * 1e6)
        blocks, self._links = list(self.scene.blocks()), {}
        for name in self.scene.site.receiver_names:
            lap = CsiBlock.join([block for block in blocks if block.receiver == name])
            csi = (lap.csi * (120 / np.abs(lap.csi).max())).round()
            rows = np.frombuffer(b"".join(intel(csi, lap.stamp_ns)), np.uint8)
            self._links[name] = lap.stamp_ns // 1000, rows.reshape(len(lap), -1)

    def records(self, name, start_s, end_s, clock_us=4_000_000_000):
        """A row of bytes for each packet in a span of time. The clock wraps after five minutes."""
        lap_us, rows = self._links[name]
        start_us, end_us = round(start_s * 1e6), round(end_s * 1e6)
        parts = []
        for begins in range(start_us // self.lap_us * self.lap_us, end_us + 1, self.lap_us):
            first, last = np.searchsorted(lap_us, [start_us - begins, end_us - begins])
            part = rows[first:last].copy()
            clock = (lap_us[first:last] + begins + clock_us).astype("<u4")
            part[:, 3:7] = clock.view(np.uint8).reshape(-1, 4)
            parts.append(part)
        return np.concatenate(parts)

    def write(self, name, path, duration_s):
        """Returns the number of packets."""
        packets = 0
        with open(path, "wb") as file:
            for start_s in np.arange(0, duration_s, 10):
                rows = self.records(name, start_s, min(start_s + 10, duration_s))
                packets += len(rows)
                file.write(rows.tobytes())
        return packets
