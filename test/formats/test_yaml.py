"""Site files as people save them, and YAML that must not be obeyed."""

import pytest

from wifi_tracking.errors import InputError
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.formats.yaml_file import read_yaml

SITE = """carrier_hz: 5240000000.0
transmitter: {position: [0, 0]}
receivers:
  - &first {name: rx1, position: [4, 0.5]}
  - {<<: *first, name: rx2}
"""
LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "site.yaml").write_bytes(text.encode(encoding))
    return tmp_path / "site.yaml"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SITE, "utf-8-sig"),
        (SITE, "utf-16"),
        (SITE.replace("\n", "\r\n"), "utf-8"),
        (SITE.replace("5240000000.0", "5.24e9"), "utf-8"),
        (SITE.replace("carrier_hz", "Carrier_Hz ").replace("position", "POSITION"), "utf-8"),
        ("---\n# K\u00fcche\n\n" + SITE.replace("\n", "  \n\n"), "cp1252"),
        (SITE.replace("]", ",]").replace(": ", ":\u00a0"), "utf-8"),
        ("Kind: csi\nSite:\n  " + SITE.replace("\n", "\n  "), "utf-8"),
    ],
)
def test_a_site_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    clean = read_site(saved(tmp_path, SITE))
    assert (clean.carrier_hz, clean.receivers[1].position) == (5.24e9, (4, 0.5))
    assert read_site(saved(tmp_path, text, encoding)) == clean


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SITE.replace("receivers", "recievers"), "did you mean 'receivers'"),
        (SITE.replace("5240000000.0", "5,24e9"), "finite number such as 1.5"),
        (SITE.replace("  - {<<", "\t- {<<"), "line 5"),
        (SITE + "carrier_hz: 2.4e9\n", "'carrier_hz' is repeated"),
    ],
)
def test_a_fault_in_a_site_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_site(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("a: !!bool perhaps", "not YAML"),
        ("a: !!timestamp soon", "not YAML"),
        ("[" * 21 + "]" * 21, "20 levels"),
        ("a: &a " + "[" * 15 + "]" * 15 + "\nb: " + "[" * 15 + "*a" + "]" * 15, "20 levels"),
        (LAUGHS, "aliases"),
        ("&a [*a]", "aliases"),
        ("#" * 80 * 14_000, "over the limit"),
    ],
    ids=lambda value: value[:12],
)
def test_unsafe_or_oversized_yaml_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_yaml(saved(tmp_path, text))


def test_nesting_up_to_the_limit_is_read(tmp_path):
    assert str(read_yaml(saved(tmp_path, "[" * 20 + "]" * 20))) == "[" * 20 + "]" * 20
