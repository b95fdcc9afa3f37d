"""The commands and their flags."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from stereo_ranging import __version__
from stereo_ranging.parameters import Parameters, declarations
from stereo_ranging.parameters.loading import load_parameters

TOPIC_ROLES = ("left", "right", "left_info", "right_info", "boxes", "radar", "odometry")
BENCH_PARTS = ("matcher", "road", "following", "input", "memory", "nodes", "restarts")

_PARAMETER_FLAGS = {
    "method": "stereo.method",
    "boxes": "detection.boxes",
    "model": "detection.model",
    "backend": "stereo.backend",
    "calibration": "calibration.file",
    "camera_calibration": "camera.calibration_file",
}
_INPUT_HELP = "a ROS bag, a KITTI or EuRoC folder, left/ and right/ image folders, a video, or sim:NAME"


def command_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "stereo-ranging", description="Range and speed of each object, from a stereo camera."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    demo = command("demo", "Play a simulated highway through the ROS 2 nodes.")
    demo.add_argument(
        "--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: %(default)s"
    )

    ranging = command("range", "Range a recording.")
    ranging.add_argument("input", metavar="INPUT", help=_INPUT_HELP)
    ranging.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    ranging.add_argument("--graph", action="store_true", help="run through the ROS 2 nodes, in lockstep")
    ranging.add_argument("--no-report", action="store_true", help="write only the CSV files")
    ranging.add_argument("--record", action="store_true", help="also write the results as an MCAP bag")
    _add_replay_flags(ranging)

    evaluate = command(
        "evaluate",
        "Score ranges beside SGBM: by labels, or without any, in hindsight on a drive past parked vehicles.",
    )
    evaluate.add_argument("input", metavar="INPUT", help=_INPUT_HELP)
    evaluate.add_argument(
        "--from-frame", type=_count, default=0, metavar="N", help="score ranges from frame N on"
    )
    _add_replay_flags(evaluate)

    bench = command("bench", "Measure speed and memory, beside OpenCV's dense matchers.")
    bench.add_argument("input", metavar="INPUT", nargs="?", help="what the nodes play; default: a simulation")
    bench.add_argument("--only", choices=BENCH_PARTS, help="run one part")
    bench.add_argument(
        "--rate", type=float, metavar="HZ", help="how fast the nodes are fed; default: as recorded"
    )
    bench.add_argument("--seconds", type=_count, default=10, help="how long they are fed, in a loop")
    bench.add_argument("--runs", type=_count, default=3, help="how often; each figure is the runs' median")
    _add_replay_flags(bench)

    download = command("download-model", "Fetch the YOLOX-Nano detector and check its checksum.")
    download.add_argument(
        "file", type=Path, nargs="?", default=Path(), metavar="FILE", help="where to save it"
    )

    command("compile", "Compile the CPU kernels now, so that no later start waits for that.")
    return parser


def _add_replay_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--frames", type=_count, metavar="N", help="stop after N frames")
    parser.add_argument(
        "--simulate-radar", action="store_true", help="make a radar from the recording's labels"
    )
    settings = parser.add_argument_group("parameters")
    for flag, name in _PARAMETER_FLAGS.items():
        declared = declarations()[name]
        metavar = None if declared.choices else "FILE"
        settings.add_argument(
            f"--{flag.replace('_', '-')}",
            choices=declared.choices or None,
            metavar=metavar,
            help=declared.meaning,
        )
    settings.add_argument("--config", type=Path, metavar="FILE", help="The YAML file that the nodes read")
    settings.add_argument(
        "--set", action="append", default=[], metavar="GROUP.KEY=VALUE", help="One parameter"
    )
    topics = parser.add_argument_group("a bag's topics, where they are ambiguous")
    for role in TOPIC_ROLES:
        topics.add_argument(f"--{role.replace('_', '-')}-topic", default="", metavar="TOPIC")


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number of zero or more")
    return min(int(text), sys.maxsize)


def parameters_from(arguments: Namespace) -> Parameters:
    """A flag overrides `--set`, which overrides `--config`."""
    flags = {name: getattr(arguments, flag) for flag, name in _PARAMETER_FLAGS.items()}
    given = {name: value for name, value in flags.items() if value is not None}
    return load_parameters(arguments.config, arguments.set).with_values(given)
