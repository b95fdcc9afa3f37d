import json
import re
import shutil
import subprocess
from dataclasses import replace
from urllib.parse import unquote

import pytest
from drawn_results import car, grey_frame, result_of

from stereo_ranging.core.planning import Lead, LeadStatus
from stereo_ranging.errors import InputError
from stereo_ranging.report import html_report
from stereo_ranging.report.html_report import HtmlReport
from stereo_ranging.report.status_lanes import MAX_CAUSES, StatusLanes
from stereo_ranging.report.thinning import Thinned

MARKUP = '</script><b id="bold">$title & é</b><!--'
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
PROBE = """<script>
const text = (selector) => [...document.querySelectorAll(selector)].map((element) => element.textContent);
const opened = {opening: text("#clock"), lead: text("#lead-status")};
const slider = document.getElementById("slider");
slider.value = 2;
slider.dispatchEvent(new Event("input"));
document.querySelector("tbody tr")?.dispatchEvent(new Event("pointerdown"));
const seen = {...opened, clock: text("#clock"), cells: text("td"), warnings: text("li"), title: text("h1")};
document.body.append(`[[${encodeURIComponent(JSON.stringify({...seen, bold: text("b")}))}]]`);
</script>"""
FOLLOWING = Lead(LeadStatus.FOLLOWING, 3, 12.34, time_to_collision_s=2.06)


def strip(index, **options):
    return grey_frame(index, 640, 32, **options)


def written(path, frames, title="drive", warnings=(), label="car"):
    report = HtmlReport(path, title)
    for frame in frames:
        report.add(frame, result_of(car(3, 50 + frame.index, label=label), car(None, 900)))
    for text in warnings:
        report.warn(text)
    report.close()
    return path.read_text(encoding="utf-8")


def written_leads(path, leads):
    """A frame has a track only while it has a lead."""
    report = HtmlReport(path, "drive")
    for index, lead in enumerate(leads):
        result = result_of(car(lead.track_id, 15))
        report.add(strip(index), replace(result, scene=replace(result.scene, lead=lead)))
    report.close()
    return path.read_text(encoding="utf-8")


def seen_in_browser(path, page):
    path.write_text(page.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr", *offline]
    command = [BROWSER, *options, f"--user-data-dir={path.parent / 'profile'}", "--dump-dom", path.as_uri()]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)

    assert ":CONSOLE" not in run.stderr
    return json.loads(unquote(re.search(r"\[\[(%7B.*)\]\]", run.stdout)[1]))


def data(page, name):
    return json.loads(re.search(f'id="{name}-data">(.*?)</script>', page)[1])


@pytest.mark.parametrize("count", [0, 1, 8, 9, 100, 36_000])
def test_thinning_keeps_an_even_spread_with_both_ends(count):
    thinned, made = Thinned(8), []
    for number in range(count):
        thinned.offer(lambda number=number: made.append(number) or number)
    assert thinned.items() == sorted({*range(0, count, thinned.stride), *range(count)[-1:]})
    assert min(count, 5) <= len(thinned.items()) <= 9
    assert len(made) <= 8 + 4 * count.bit_length()


def test_a_long_drive_is_thinned_to_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(html_report, "MAX_PICTURES", 4)
    monkeypatch.setattr(html_report, "MAX_SAMPLES", 16)
    page = written(tmp_path / "report.html", map(strip, range(500)), warnings=map(str, range(1000)))
    assert [picture["frame"] for picture in data(page, "picture")] == [0, 128, 256, 384, 499]
    assert len(data(page, "sample")) == 17
    assert data(page, "sample")[-1] == [
        499,
        49.9,
        [-0.6, 0.05],
        [1.5, 0.1],
        [[3, 549, -2.5], [None, 900, None]],
        [0, 0, 0, 0],
        [0, None, None, None, None],
    ]
    assert data(page, "run")["warnings"][200:] == [["Further warnings, beyond the first 200 kinds", 800]]


def test_one_untrusted_frame_outlives_the_thinning(tmp_path, monkeypatch):
    monkeypatch.setattr(html_report, "MAX_PICTURES", 4)
    monkeypatch.setattr(html_report, "MAX_SAMPLES", 4)
    leads = [Lead(reason="lead lost: in glare") if index == 21 else FOLLOWING for index in range(50)]
    page = written_leads(tmp_path / "report.html", leads)
    assert [sample[0] for sample in data(page, "sample")] == [0, 16, 32, 48, 49]
    assert data(page, "sample")[0][6][2:] == [3, 12.3, 2.1]
    assert data(page, "run")["lanes"] == [
        {"status": "following", "cause": "", "frames": 49, "slots": [0, 1, 2, 3]},
        {"status": "untrusted", "cause": "lead lost", "frames": 1, "slots": [1]},
    ]


def test_rare_causes_share_a_lane():
    statuses = StatusLanes()
    for number in range(100):
        statuses.add(Lead(reason=f"cause {number}"), 1)
    assert [lane["frames"] for lane in statuses.lanes()] == [100 - MAX_CAUSES] + [1] * MAX_CAUSES


def test_time_runs_on_through_a_looped_bag(tmp_path):
    frames = [strip(index, stamp_ns=index % 2 * 10**9) for index in range(4)]
    assert [sample[1] for sample in data(written(tmp_path / "report.html", frames), "sample")] == [0, 1, 1, 2]


def test_text_stays_text_and_nothing_is_fetched(tmp_path):
    page = written(tmp_path / "report.html", [strip(0)], MARKUP + "\udcff", [MARKUP], MARKUP)
    assert "<b " not in page and "<!--" not in page
    assert data(page, "run")["warnings"] == [[MARKUP, 1]]
    assert not re.search(r"https?:|<link|\ssrc=", page)


def test_a_report_that_cannot_be_written_names_the_cause_and_leaves_nothing(tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match=r"cannot write .*report\.html: Is a directory"):
        HtmlReport(tmp_path / "report.html", "drive").close()
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.parametrize(
    ("count", "unrelated", "clock"), [(4, False, "frame 2 · 0.2 s"), (4, True, "frame 2"), (0, False, "")]
)
def test_the_page_works_in_a_browser(tmp_path, count, unrelated, clock):
    path = tmp_path / "report.html"
    page = written(
        path, [strip(index, unrelated=unrelated) for index in range(count)], MARKUP, [MARKUP], MARKUP
    )
    seen = seen_in_browser(path, page)
    assert (seen["clock"], seen["title"], seen["warnings"], seen["bold"]) == ([clock], [MARKUP], [MARKUP], [])
    assert seen["cells"][:3] == (["3", MARKUP, "52.0"] if count else [])


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.parametrize(
    ("last", "opening", "lead"),
    [
        (FOLLOWING, "frame 3 · 0.3 s", "following, free for 0 m · track 3 · gap 12.3 m · 2.1 s to collision"),
        (Lead(LeadStatus.CLEAR), "frame 0 · 0.0 s", f"untrusted ({MARKUP}), free for 0 m"),
    ],
)
def test_the_page_opens_on_tracks_and_tells_of_the_lead(tmp_path, last, opening, lead):
    path = tmp_path / "report.html"
    seen = seen_in_browser(path, written_leads(path, [Lead(reason=f"{MARKUP}: {MARKUP}")] * 3 + [last]))
    assert (seen["opening"], seen["lead"], seen["bold"]) == ([opening], [lead], [])
