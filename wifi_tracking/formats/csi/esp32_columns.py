"""The columns of an ESP32's line: by the log's own heading, or else as a stock firmware's."""

import base64
import csv
import re
from typing import NamedTuple

_MOST_LABELS = 20  # more names after the values are those of the values themselves
_AS_TEXT = [b"%d" % ((byte ^ 128) - 128) for byte in range(256)]  # signed
_SEMICOLON, _TAB = b";\t"  # a byte is found faster than a string
_NAMES = {
    "sequence": ("id", "seq", "sequence"),
    "mac": ("mac", "mac_address", "src_mac"),
    "rssi": ("rssi", "rssi_dbm"),
    "wide": ("bandwidth", "cwb"),
    "channel": ("channel", "channel_primary", "primary_channel"),
    "secondary": ("secondary_channel", "channel_secondary"),
    "clock": ("local_timestamp", "local_timestamp_us", "timestamp_us"),
    "length": ("len", "csi_len", "data_len"),
    "first_word": ("first_word", "first_word_invalid"),
    "data": ("data", "csi_data", "csi", "csi_raw", "raw_csi"),
}


class Columns(NamedTuple):
    """Where each stands after the line's `CSI_DATA`, or None."""

    data: int
    sequence: int | None
    mac: int | None
    rssi: int | None
    wide: int | None
    channel: int | None
    secondary: int | None
    clock: int | None
    length: int | None
    first_word: int | None
    after: int  # how many named columns follow the values
    marked: bool  # whether lines have the `CSI_DATA`
    of_tool: bool  # ESP32-CSI-Tool's


def read_heading(line: bytes) -> Columns | None:
    titles = re.split("[,;\t]", line.decode("ascii", "ignore").lower())
    names = ["_".join(one.replace('"', " ").split()) for one in titles]
    marked = "type" in names and not {*names[names.index("type") :]}.isdisjoint(_NAMES["data"])
    names = names[names.index("type") + 1 :] if marked else names
    places = {
        key: next((names.index(one) for one in known if one in names), None)
        for key, known in _NAMES.items()
    }
    if (data := places.pop("data")) is None:
        return None
    # Elsewhere than after the channel, as in `rx_ctrl`, a plain timestamp may be the host's.
    last = places["channel"] if places["secondary"] is None else places["secondary"]
    if places["clock"] is None and last is not None and names[last + 1 :][:1] == ["timestamp"]:
        places["clock"] = last + 1
    after = sum(map(bool, names[data + 1 :]))
    return Columns(data, **places, after=after, marked=marked, of_tool="role" in names)


_FRAME = (
    b"mac,rssi,rate,sig_mode,mcs,bandwidth,smoothing,not_sounding,aggregation,stbc,fec_coding,sgi,"
    b"noise_floor,ampdu_cnt,channel,secondary_channel,local_timestamp,ant,sig_len,rx_state"
)
_STOCK_HEADINGS = (
    b"type,role,%b,real_time_set,real_timestamp,len,data" % _FRAME,  # ESP32-CSI-Tool
    b"type,id,%b,len,first_word,data" % _FRAME,  # esp-csi
    b"type,id,mac,rssi,rate,noise_floor,fft_gain,agc_gain,channel,local_timestamp,sig_len,rx_state,"
    b"len,first_word,data",  # esp-csi on the C5 and C6
    b"type,id,ms,take,label,%b,agc_gain,fft_gain,len,first_word,data" % _FRAME,  # esp-radar
    b"type,id,ms,take,label,%b,len,first_word,data" % _FRAME,  # its earlier versions
)
STOCK = {one.data: one for one in map(read_heading, _STOCK_HEADINGS) if one}


def split_line(text: bytes, heading: Columns | None) -> tuple[list[bytes], int, bytes]:
    """A line's cells, the place of its list among them, and that list. ValueError if it is torn."""
    before, bracket, rest = text.partition(b"[")
    start = before[:100]
    delimiter = b";" if _SEMICOLON in start else b"\t" if _TAB in start else b","
    if bracket:
        values, bracket, after = rest.partition(b"]")
        if not bracket:
            raise ValueError
        cells = before.replace(b'"', b"").split(delimiter)
        place = len(cells) - 1
        if len(after) > 1:
            cells += after.replace(b'"', b"").split(delimiter)[1:]
        return cells, place, values
    if text.count(b'"') % 2:
        raise ValueError
    [row] = csv.reader([text.decode("latin-1")], delimiter=delimiter.decode())
    cells = [cell.encode("latin-1") for cell in row]
    at = heading or next((one for one in STOCK.values() if _states_the_rest(cells, one)), None)
    place = at.data if at else len(cells) - 1
    if re.fullmatch(rb"\s*-?\d{1,6}\s*", cells[place]):  # a cell for each value
        labelled = at and at.after < _MOST_LABELS and not _states_the_rest(cells, at)
        end = max(place, len(cells) - at.after) if at and labelled else len(cells)
        return [*cells[: place + 1], *cells[end:]], place, b" ".join(cells[place:end])
    if re.fullmatch(rb"[-\d ,]+", cells[place]):
        return cells, place, cells[place]
    packed = base64.b64decode(cells[place].strip(), validate=True)
    return cells, place, b" ".join([_AS_TEXT[byte] for byte in packed])


def _states_the_rest(cells: list[bytes], at: Columns) -> bool:
    """Whether the line's length column counts all its cells from the values on."""
    if at.length is None or max(at.length, at.data + 1) >= len(cells):
        return False
    return cells[at.length].strip() == b"%d" % (len(cells) - at.data)
