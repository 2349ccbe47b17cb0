"""The counters that the manual says to alert on."""

import re
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.live import Stack, wait_for

MANUAL = Path(__file__).parents[2] / "docs" / "deployment.md"


def test_each_is_there_at_zero_before_anything_goes_wrong_even_on_a_standby(tmp_path):
    def samples(name, label):
        with urllib.request.urlopen(f"{stack.url}/metrics") as response:
            families = list(text_string_to_metric_families(response.read().decode()))
        return {s.labels[label]: s.value for f in families for s in f.samples if s.name == name}

    with Stack(tmp_path, "book", "book/2", "recorder") as stack:
        assert samples("walras_unanswered_total", "code") == {
            "unavailable": 0,
            "outcome_unknown": 0,
        }
        stack.market()
        wait_for(lambda: samples("walras_engine_faults_total", "replica") == {"1": 0, "2": 0})
        names = re.findall(r"^\| `(walras_\w+_total)`", MANUAL.read_text(), re.MULTILINE)
        assert len(names) == 3
        for name in names:
            assert set(samples(name, "service").values()) == {0}
