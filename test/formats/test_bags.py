import shutil
import signal
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import yaml
from rosbags import rosbag2

from helpers import assert_refused
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import read_csi_bag
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import (
    MISSING,
    BagWriter,
    bag_topics,
    find_bag,
    read_messages,
    typestore,
)
from wifi_tracking.formats.ros.libraries import zstd
from wifi_tracking.pipelines.info import describe_recording

# Simulated, and written by the first release. Never write it again: users' bags are as old.
STORED = Path(__file__).parent / "data" / "first_release"


def rewrite(folder, storage, compression=None, copies=1):
    """The stored bag in another form. Returns the open writer."""
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    writer.open()
    with rosbag2.Reader(STORED) as reader:
        topics = {
            one.topic: writer.add_connection(one.topic, one.msgtype, typestore=typestore())
            for one in reader.connections
        }
        for copy in range(copies):
            for connection, stamp_ns, data in reader.messages():
                writer.write(topics[connection.topic], stamp_ns + copy * 10**10, data)
    return writer


def test_the_bag_of_the_first_release_still_opens():
    facts = describe_recording(STORED)
    assert (facts["packets"], facts["simulated"], facts["skipped"]) == (300, True, 0)
    block = next(read_csi_bag(STORED, "csi", Counter()))
    assert (block.receiver, block.csi.shape[1:], round(block.carrier_hz)) == (
        "rx1",
        (5, 2, 1),
        5319698276,
    )
    assert block.csi[0, 0, 0, 0] == pytest.approx(-0.2127 + 0.2148j, abs=1e-3)
    spectrum = messages.doppler_spectrum(next(read_messages(STORED, messages.DOPPLER_SPECTRUM)))
    assert (spectrum.window_s, spectrum.simulated) == (0.4, True)
    frame = messages.track_frame(next(read_messages(STORED, messages.TRACK_ARRAY, "/truth")))
    assert frame.states[0].mean[:2].tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("SQLITE3", None), ("SQLITE3", "FILE"), ("MCAP", "STORAGE"), ("MCAP", "MESSAGE")],
)
def test_both_storages_read_alike(tmp_path, storage, compression):
    rewrite(tmp_path / "bag", storage, compression).close()
    assert describe_recording(tmp_path) == describe_recording(STORED)


def test_a_wrong_topic_lists_the_right_ones(cli):
    assert_refused(
        cli("info", STORED, "--topic", "/cis"), "on /cis", "/csi (wifi_tracking/msg/Csi)"
    )


@pytest.mark.parametrize("compression", [None, "STORAGE"])
def test_a_bag_that_was_cut_opens_up_to_its_last_whole_chunk(tmp_path, compression):
    rewrite(tmp_path / "bag", "MCAP", compression, copies=40).close()
    with rosbag2.Reader(tmp_path / "bag" / "bag.mcap") as reader:
        first, second, *_ = reader.storage.chunks
    (tmp_path / "bag" / "metadata.yaml").unlink()
    with open(tmp_path / "bag" / "bag.mcap", "r+b") as file:
        file.truncate(second.chunk_start_offset + second.chunk_length - 1)
    topics = bag_topics(find_bag(tmp_path))
    assert sum(count for _, count in topics.values()) == sum(first.channel_count.values())
    assert len(list(read_messages(tmp_path / "bag", messages.CSI))) == topics["/csi"][1]
    assert describe_recording(tmp_path)["skipped_reasons"] == {
        "bag files cut off before their end": 1
    }


def test_an_sqlite_bag_without_its_metadata_opens(tmp_path):
    rewrite(tmp_path / "bag", "SQLITE3").close()
    (tmp_path / "bag" / "metadata.yaml").unlink()
    assert describe_recording(tmp_path / "bag")["packets"] == 300


def test_a_writer_that_is_killed_leaves_a_bag_that_opens(tmp_path):
    program = (
        "import os, runpy, pathlib\n"
        f"rewrite = runpy.run_path({__file__!r})['rewrite']\n"
        "writer = rewrite(pathlib.Path('bag'), 'MCAP', copies=30)\n"
        "os.kill(os.getpid(), 9)"
    )
    program = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n{program}"
    assert (
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -signal.SIGKILL
    )
    assert 3000 < describe_recording(tmp_path / "bag")["packets"] < 9000


def split(folder, storage="MCAP", parts=3):
    """As `ros2 bag record --max-bag-size` leaves it when it is killed: files, and no metadata."""
    folder.mkdir()
    suffix = {"MCAP": "mcap", "SQLITE3": "db3"}[storage]
    rewrite(folder.parent / "part", storage).close()
    files = [folder / f"rec_{number}.{suffix}" for number in range(parts)]
    for file in files:
        file.write_bytes((folder.parent / "part" / f"part.{suffix}").read_bytes())
    return files


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_killed_split_recording_with_compressed_files_is_read_whole(tmp_path, storage, caplog):
    first, second, _ = split(tmp_path / "bag", storage)
    Path(f"{first}.zstd").write_bytes(zstd().compress(first.read_bytes()))
    first.unlink()
    Path(f"{second}.zstd").write_bytes(zstd().compress(second.read_bytes())[:999])  # under way
    packets = sum(len(one.offset_ns) for one in read_messages(tmp_path / "bag", messages.CSI))
    assert packets == 900
    assert "never closed" in caplog.text


def test_the_end_of_a_killed_sqlite_recording_is_taken_from_its_log(tmp_path):
    [file] = split(tmp_path / "open", "SQLITE3", parts=1)
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        columns = "topic_id, timestamp, data"
        database.execute(f"INSERT INTO messages ({columns}) SELECT {columns} FROM messages")
        shutil.copytree(file.parent, tmp_path / "bag")
    assert describe_recording(tmp_path / "bag")["packets"] == 600


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_metadata_with_other_qos_than_the_storage_hides_nothing(tmp_path, storage):
    rewrite(tmp_path / "bag", storage).close()
    with BagWriter(tmp_path / "latched") as other:
        other.write(messages.Message("tf_static", "tf2_msgs/msg/TFMessage", 0, {}))
    files = [tmp_path / name / "metadata.yaml" for name in ("bag", "latched")]
    ours, theirs = (yaml.safe_load(one.read_text()) for one in files)
    [latched] = theirs["rosbag2_bagfile_information"]["topics_with_message_count"]
    offer = latched["topic_metadata"]["offered_qos_profiles"]
    assert "durability: 1" in offer
    for one in ours["rosbag2_bagfile_information"]["topics_with_message_count"]:
        one["topic_metadata"]["offered_qos_profiles"] = offer
    files[0].write_text(yaml.safe_dump(ours))
    assert describe_recording(tmp_path / "bag") == describe_recording(STORED)


def test_fewer_messages_than_the_metadata_lists_are_counted_or_else_an_error(tmp_path):
    rewrite(tmp_path / "bag", "MCAP", copies=2).close()
    shutil.copyfile(STORED / "first_release.mcap", tmp_path / "bag" / "bag.mcap")
    reasons = describe_recording(tmp_path / "bag")["skipped_reasons"]
    assert reasons == {MISSING: bag_topics(STORED)["/csi"][1]}
    with pytest.raises(InputError, match="does not hold"):
        list(read_messages(tmp_path / "bag", messages.CSI))


def test_a_malformed_message_is_counted_or_else_an_error(tmp_path):
    writer = rewrite(tmp_path / "bag", "MCAP")
    writer.write(next(c for c in writer.connections if c.topic == "/csi"), 5, b"\0\1\0\0junk")
    writer.close()
    facts = describe_recording(tmp_path)
    assert (facts["packets"], facts["skipped_reasons"]) == (300, {"malformed messages": 1})
    with pytest.raises(InputError, match="damaged"):
        list(read_messages(tmp_path / "bag", messages.CSI))


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("streams", 200, "limit of 16"),
        ("values", np.ones(3), "3 values"),
        ("frequency_hz", np.full(5, np.nan), "frequency"),
        ("frequency_hz", np.full(5, 1e300), "frequency"),
        ("offset_ns", np.full(2, 2**63 - 1), "time"),
        ("rssi_dbm", np.ones(7), "rssi_dbm has 7"),
    ],
)
def test_a_csi_message_that_makes_no_sense_is_refused(field, value, words):
    message = next(one for one in read_messages(STORED, messages.CSI) if len(one.offset_ns) == 2)
    setattr(message, field, value)
    with pytest.raises(InputError, match=words):
        messages.csi_block(message)
