"""What tests share."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PATIENT = ROOT / "test/ros/data/patient.yaml"


def assert_refused(outcome, *words):
    """A command's outcome is a non-zero exit and one line that has these words."""
    code, _, error = outcome
    assert code != 0
    assert len(error.strip().splitlines()) == 1, error
    for word in words:
        assert word in error, error
