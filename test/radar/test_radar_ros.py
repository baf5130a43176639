import numpy as np
import pytest

from helpers.iq import SITE_YAML, Echo, blocks, capture, process
from helpers.launching import run_launch_test
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import IqSettings, RecordedIq
from wifi_tracking.formats.iq.sigmf_file import write_sigmf
from wifi_tracking.formats.ros import messages, radar_messages
from wifi_tracking.formats.ros.bag import bag_topics
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.ros.graphs.radar import GRAPH


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE_YAML)
    return str(tmp_path / "site.yaml")


def test_the_node_gives_what_the_stage_gives_and_survives_bad_input(probe, site):
    stream = list(blocks(capture(Echo(9.0), seconds=0.42)))
    _, expected = process(stream)
    heard = {topic: probe.collect(topic, kind) for topic, kind in radar_messages.OUTPUTS.items()}
    with probe.running([NodeSpec("radar", {"site": site, "compiled": False})]):
        publish = probe.publisher("iq", radar_messages.IQ)
        publish({**radar_messages.iq_message(stream[0]).fields, "channels": 7})
        for block in stream:
            publish(radar_messages.iq_message(block).fields)
        probe.until(lambda: [len(one) for one in heard.values()] == [4, 4, 4, 2])
        probe.until(lambda: probe.values("radar").get("refused on iq") == "1")
    for place, found in enumerate(expected):
        spectrum = messages.doppler_spectrum(heard["doppler"][place])
        assert spectrum.stamp_ns == found.spectrum.stamp_ns
        np.testing.assert_allclose(spectrum.power, found.spectrum.power, rtol=1e-2)
        assert heard["detections"][place].detections[0].doppler_hz == pytest.approx(9, abs=0.3)
        power = np.reshape(heard["range_doppler"][place].power, found.power.shape)
        assert power.argmax() == found.power.argmax()
    image = heard["range_doppler/image"][0]
    pixels = np.reshape(image.data, (image.height, image.step))[:, :128]
    assert expected[0].spectrum.doppler_hz[::-1][pixels.argmax() // 128] == pytest.approx(9, abs=1)


def test_lost_samples_raise_the_diagnostic_of_a_node_without_a_site(probe):
    with probe.running([NodeSpec("radar", {"compiled": False})]):
        publish = probe.publisher("iq", radar_messages.IQ)
        for block in list(blocks(capture(seconds=0.1)))[::2]:
            publish(radar_messages.iq_message(block).fields)
        probe.until(lambda: "IQ samples were lost (40.0%" in probe.status("radar").message)


def test_the_node_reads_a_live_stream_and_warns_of_a_dead_reference(probe, site):
    zmq = pytest.importorskip("zmq")
    signals = capture(seconds=0.35) * np.complex64([0, 1, 1])
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger = 0
        address = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        radio = {"zmq_socket": "pull", "sample_rate_hz": 1e6, "carrier_hz": 2.4e9}
        parameters = {"site": site, "source": [address], "compiled": False, **radio}
        with probe.running([NodeSpec("radar", parameters)]):
            socket.send(signals.tobytes())
            probe.until(lambda: "dead" in probe.status("radar").message)


def test_run_records_the_samples_that_it_played(probe, cli, site, tmp_path):
    write_sigmf(tmp_path / "in.sigmf-meta", blocks(signals := capture(Echo(9.0))))
    given = f"source:={tmp_path}/in.sigmf-meta", f"site:={site}", f"namespace:={probe.namespace}"
    assert cli("run", "radar", *given, "publish_iq:=true", "-o", tmp_path / "out")[0] == 0
    assert bag_topics(tmp_path / "out/bag")[f"/{probe.namespace}/detections"][1] == 4
    recorded = RecordedIq([tmp_path / "out"], IqSettings(), 3)
    assert np.concatenate([block.samples for block in recorded]).tobytes() == signals.tobytes()


def test_a_bad_capture_is_refused_before_any_node_starts(site, tmp_path):
    write_sigmf(tmp_path / "in.sigmf-meta", blocks(capture(seconds=0.01)[:, :2]))
    with pytest.raises(InputError, match="2 channels"):
        GRAPH.build(GRAPH.choices({"site": site, "source": str(tmp_path / "in.sigmf-meta")}))


def test_the_simulation_launch_file(tmp_path):
    run_launch_test("walk.py", tmp_path, graph="simulation", walk="radar", scenario="radar", rate=2)


def test_the_radar_launch_file(tmp_path, radar_walk):
    _, path, site = radar_walk
    given = {"source": path, "site": site, "start": "3.4,2.3", "use_sim_time": "true"}
    run_launch_test("walk.py", tmp_path, graph="radar", walk="radar", rate=4, **given)
