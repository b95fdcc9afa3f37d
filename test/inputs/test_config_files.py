import pytest

from stereo_ranging.core.limits import MAX_TEXT_FILE_BYTES
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.loading import load_parameters, read_ros_settings

CONFIG = """/**:
  ros__parameters:
    use_sim_time: true
    input:
      sync_tolerance_s: 0.001  # für den Lkw
    camera:
      z_m: 2.0
    radar:
"""
EXPECTED = Parameters().with_values({"input.sync_tolerance_s": 0.001, "camera.z_m": 2.0})


@pytest.fixture
def config(tmp_path):
    def write(content):
        path = tmp_path / "config.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        CONFIG,
        CONFIG.encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.replace("\n", "\r\n"),
        CONFIG.replace("2.0", "2").replace("0.001", "1e-3"),
        CONFIG.replace("2.0", "'2.0'"),
        CONFIG.replace(": ", ":\N{NO-BREAK SPACE}"),
        "input.sync_tolerance_s: 0.001\ncamera: {z_m: 2}",
    ],
)
def test_a_config_however_it_was_saved(config, content):
    assert load_parameters(config(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CONFIG.replace("sync_tolerance", "synch_tolerance"), "nearest known one is input.sync_tolerance_s"),
        (CONFIG.replace("2.0", "2,0"), "camera.z_m must be a number, not '2,0'"),
        (CONFIG + "    camera: {}", "line 9, .*'camera' is given twice"),
        (CONFIG + "tracker: {ros__parameters: {camera.z_m: 3}}", "camera.z_m is both 2.0 and 3"),
        (CONFIG.replace("      z_m", "\tz_m"), "line 7, .*indent with spaces"),
        (CONFIG.encode("cp1252"), "line 5, is not UTF-8"),
        ("- a list", "holds no parameters"),
        (b"#" * (MAX_TEXT_FILE_BYTES + 1), "larger than the limit"),
    ],
    ids=range(8),
)
def test_a_bad_config_is_named_in_one_line(config, content, cause):
    with pytest.raises(InputError, match=f"config.yaml.*{cause}") as raised:
        load_parameters(config(content))
    assert "\n" not in str(raised.value)


def test_a_missing_config_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent.yaml"):
        load_parameters(tmp_path / "absent.yaml")


def test_settings_override_the_file(config):
    assert load_parameters(config(CONFIG), ["camera.z_m=1e0"]).camera.z_m == 1
    with pytest.raises(InputError, match=r"group.key=value"):
        load_parameters(settings=["camera.z_m"])


def test_what_belongs_to_ros_is_read_apart(config):
    path = config(CONFIG + "    qos_overrides: {/left/image_rect: {subscription: {depth: 2}}}")
    assert load_parameters(path) == EXPECTED
    assert read_ros_settings(path) == {
        "use_sim_time": True,
        "qos_overrides./left/image_rect.subscription.depth": 2,
    }
