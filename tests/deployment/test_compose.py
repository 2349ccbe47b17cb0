import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
import zipfile
from importlib.util import find_spec
from io import BytesIO

import pytest

from tests.deployment.compose import FILE, PROGRAMS, ROOT, VARIABLE, Project, read
from tests.support.fix import BUY, Bare
from tests.support.live import PATIENCE, wait_for
from walras.protocol.services import required_services

SECRETS = {
    "WALRAS_REDIS_PASSWORD": "aPasswordForRedis",
    "WALRAS_OPERATOR_TOKEN": "a-token-for-the-operator",
    "WALRAS_JOIN_CODE": "ACODE",
}
SERVICES = read(SECRETS)["services"]
BY_DEFAULT = [name for name, service in SERVICES.items() if "profiles" not in service]

needs_mosquitto = pytest.mark.skipif(
    not all(shutil.which(name, path=PROGRAMS) for name in ("mosquitto", "mosquitto_sub")),
    reason="Mosquitto is not installed",
)


def test_the_file_fits_the_compose_specification_and_a_misspelt_one_does_not(tmp_path):
    misspelt = tmp_path / "misspelt.yml"
    misspelt.write_text(FILE.read_text().replace("healthcheck:", "health_check:"))
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "-o", "json"]
    done = subprocess.run([sys.executable, *check, FILE, misspelt], capture_output=True)
    report = json.loads(done.stdout)
    assert {error["filename"] for error in report["errors"]} == {str(misspelt)}
    assert not report["parse_errors"]


def test_every_service_has_a_container_that_is_checked_and_restarted():
    assert sorted(BY_DEFAULT) == sorted([*required_services(), "fix", "bots", "redis", "mosquitto"])
    for name in [*BY_DEFAULT, "clearing-gpu"]:
        assert SERVICES[name]["restart"] == "unless-stopped" and SERVICES[name]["healthcheck"]


def test_only_the_gateway_fix_and_mqtt_are_published_and_by_default_on_loopback():
    published = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert published == [f"127.0.0.1:{port}:{port}" for port in (1883, 8000, 9878)]


def test_the_example_gives_every_variable_and_no_secret_has_a_default():
    example = re.findall(r"^(#?)(\w+)=(.*)$", (ROOT / ".env.example").read_text(), re.MULTILINE)
    given = {(name, "-" if comment else "?", value) for comment, name, value in example}
    used = {
        (name, kind, default if kind == "-" else "")
        for name, kind, default in VARIABLE.findall(FILE.read_text())
        if name
    }
    assert used == given
    assert {name for name, kind, _ in used if kind == "?"} == set(SECRETS)


def test_the_image_is_built_from_files_that_it_is_given_and_does_not_run_as_root():
    recipe, ignored = (ROOT / "Dockerfile").read_text(), (ROOT / ".dockerignore").read_text()
    copied = " ".join(re.findall(r"^COPY (?!--from)(.*) \S+$", recipe, re.MULTILINE)).split()
    assert sorted(copied) == sorted(re.findall(r"^!(.*)$", ignored, re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)
    assert re.findall(r"^USER (.*)$", recipe, re.MULTILINE) == ["10001"]


@pytest.fixture(scope="module")
def project():
    choices = {"WALRAS_DEVICE": "cpu", "WALRAS_LOAD_RATE": "100", "WALRAS_LOAD_SECONDS": "1"}
    with Project(SECRETS | choices | {"WALRAS_LIMITS": f"answer_seconds={PATIENCE}"}) as project:
        project.up(*BY_DEFAULT)
        yield project


def mqtt(project, program, *words):
    address = ["-h", "127.0.0.1", "-p", project.ports["1883"]]
    return subprocess.run([program, *address, *words], capture_output=True, text=True)


@needs_mosquitto
def test_the_commands_make_an_exchange_on_which_bots_trade(project):
    wait_for(lambda: project.http("GET", "/healthz")[0] == 200, "the exchange")
    assert project.http("POST", "/v1/accounts", {"name": "ann"}, None)[0] == 403
    trade = mqtt(project, "mosquitto_sub", "-t", "walras/+/trades", "-C", "1", "-W", str(PATIENCE))
    assert json.loads(trade.stdout)["type"] == "trade"
    wait_for(lambda: project.metric("walras_solve_seconds_count"), "a flow batch")
    for service in required_services():
        assert (
            project.metric("process_cpu_seconds_total", service=service) or sys.platform != "linux"
        )


@needs_mosquitto
def test_a_fix_client_trades(project):
    project.fix_port = int(project.ports["9878"])
    joined = project.call("POST", "/v1/accounts", {"name": "fixer", "code": "ACODE"}, None)
    client = Bare(project, "fixer", joined["token"])
    client.log_on()
    client.order("ACME", BUY, 1, 1)
    assert client.receive()["ExecType"] == "0"
    client.close()


@needs_mosquitto
def test_a_subscriber_cannot_publish(project):
    forged = mqtt(
        project, "mosquitto_pub", "-V", "5", "-q", "1", "-t", "walras/X/trades", "-m", "1"
    )
    assert "Not authorized" in forged.stderr


@needs_mosquitto
def test_the_gateway_exports_results_from_the_recorders_volume(project):
    headers = {"Authorization": f"Bearer {project.operator_token}"}
    request = urllib.request.Request(f"{project.url}/v1/results", headers=headers)
    with urllib.request.urlopen(request, timeout=PATIENCE) as response:
        assert any(
            "trades" in name for name in zipfile.ZipFile(BytesIO(response.read())).namelist()
        )


@needs_mosquitto
def test_the_load_test_profile_reconciles(project):
    assert project.start("loadtest").wait(2 * PATIENCE) == 0


@needs_mosquitto
def test_a_service_that_hangs_fails_its_health_check(project):
    def fails_a_minute_later():
        past = time.time() - 60
        os.utime(project.environment("ledger")["WALRAS_HEALTH_FILE"], (past, past))
        return not project.is_healthy("ledger")

    project.processes["ledger"].send_signal(signal.SIGSTOP)
    wait_for(fails_a_minute_later)
    project.processes["ledger"].send_signal(signal.SIGCONT)
    wait_for(lambda: project.is_healthy("ledger"))


@needs_mosquitto
def test_the_gpu_profile_clears_batches_through_torch(project):
    if not find_spec("torch"):
        pytest.skip("torch is not installed")
    project.processes["clearing"].terminate()
    assert project.processes["clearing"].wait() == 0
    project.up("clearing-gpu")
    wait_for(lambda: project.metric("walras_solve_seconds_count"), "a flow batch")
