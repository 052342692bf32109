"""Files and the stream are real. USB and ribbon cameras are faked at their libraries."""

import http.server
import os
import queue
import sys
import threading
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from spikelet_firmware.robots.camera import device as cameras
from spikelet_firmware.robots.camera.device import open_camera
from spikelet_firmware.robots.drone.doctor import camera as doctor
from spikelet_shared.errors import SpikeletError


def grey(level):
    return np.full((48, 64, 3), level, np.uint8)


def levels(camera):
    with closing(camera):
        found = [
            [round(i.mean() / 10) for i in frame.images] for frame in iter(camera.newest, None)
        ]
        assert camera.ended and not camera.live
    return found


def until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def folder_of(path, images):
    path.mkdir()
    for name, image in images.items():
        cv2.imwrite(str(path / name), image)
    return path


@pytest.fixture
def usb(monkeypatch):
    """A camera that gives what is put in its queue."""
    device = SimpleNamespace(frames=queue.Queue(), released=False, image=None)

    def grab():
        with suppress(queue.Empty):
            device.image = device.frames.get(timeout=0.01)
            return True
        return False

    capture = SimpleNamespace(isOpened=lambda: True, set=lambda *_: True, grab=grab)
    capture.retrieve = lambda: (True, device.image)
    capture.release = lambda: setattr(device, "released", True)
    monkeypatch.setattr(cv2, "VideoCapture", lambda _: capture)
    return device


def test_a_folder_gives_each_image_once_in_natural_order(tmp_path):
    folder = folder_of(
        tmp_path / "f", {"f10.png": grey(30), "f2.JPG": grey(20), "F1.png": grey(10)}
    )
    (folder / "notes.txt").write_text("words")
    (folder / "._f1.png").write_text("left by a Mac")
    assert levels(open_camera(folder)) == [[1], [2], [3]]


@pytest.mark.parametrize("name", ["b.avi", "caf\udce9.avi"], ids=["utf-8", "latin-1"])
def test_a_video_gives_each_frame_fresh(tmp_path, name):
    path = str(tmp_path / "a.avi")
    writer = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"MJPG"), 10, (64, 48))
    for level in 10, 50, 90:
        writer.write(grey(level))
    writer.release()
    os.rename(path, tmp_path / name)
    camera = open_camera(tmp_path / name)
    asked = time.monotonic()
    assert camera.newest().time >= asked
    assert round(camera.newest().images[0].mean() / 10) == 5 and not camera.ended
    assert camera.newest().number == 3 and camera.ended
    assert levels(camera) == []


def test_a_pair_is_two_sources_or_two_halves(tmp_path):
    left = folder_of(tmp_path / "l", {"1.png": grey(10), "2.png": grey(30)})
    right = folder_of(tmp_path / "r", {"1.png": grey(20)})
    both = folder_of(tmp_path / "b", {"1.png": np.hstack([grey(10), grey(20)])})
    assert levels(open_camera(left, right)) == levels(open_camera(both, "side-by-side")) == [[1, 2]]
    with pytest.raises(SpikeletError, match="64 x 48 and 128 x 48"):
        open_camera(left, both)


def test_a_live_camera_gives_only_its_newest_frame(usb):
    for level in range(1, 5):
        usb.frames.put(grey(level))
    with closing(open_camera(0)) as camera:
        until(lambda: camera.newest().number == 4)
        assert camera.live and camera.newest().images[0].max() == 4
        assert camera.newest() is camera.newest()  # its time stands, so a watchdog sees it age
    until(lambda: usb.released)


def test_a_ribbon_camera_opened_as_usb_is_told_the_cure(usb, monkeypatch):
    monkeypatch.setattr(cameras, "FIRST_FRAME_S", 0.1)
    with pytest.raises(SpikeletError, match=r'no frames.*camera = "picamera2"'):
        open_camera("/dev/video0")
    until(lambda: usb.released)


MODULES = [  # the name, the pixels, and each mode's size, frames a second and crop
    ("imx219", (3280, 2464), [
        ((640, 480), 103, (1000, 752, 1280, 960)), ((1640, 1232), 42, (0, 0, 3280, 2464)),
        ((1920, 1080), 48, (680, 692, 1920, 1080)), ((3280, 2464), 21, (0, 0, 3280, 2464)),
    ]),
    ("imx708", (4608, 2592), [
        ((1536, 864), 120, (768, 432, 3072, 1728)), ((2304, 1296), 56, (0, 0, 4608, 2592)),
        ((4608, 2592), 14, (0, 0, 4608, 2592)),
    ]),
]  # fmt: skip


@pytest.fixture
def calls(monkeypatch):
    """Of a picamera2 that picks its mode, and crops it to the picture's shape, as the real one."""
    calls = []

    class Picamera2:
        def __init__(self, number):
            name, pixels, modes = MODULES[number]
            self.camera_properties = {"Model": name, "PixelArraySize": pixels}
            self.sensor_modes = [
                {"format": "SRGGB10_CSI2P", "size": size, "fps": fps, "crop_limits": crop}
                for size, fps, crop in modes
            ]

        def create_video_configuration(self, main, raw, queue):
            return main["size"], raw.get("size", main["size"])

        def configure(self, sizes):
            (width, height), raw = sizes
            self.shape = height, width, 3
            mode = min(self.sensor_modes, key=lambda mode: abs(mode["size"][0] - raw[0]))
            x, y, across, down = limits = mode["crop_limits"]
            usual = x, y, min(across, down * width // height), down
            self.camera_controls = {"ScalerCrop": ((0, 0, 64, 64), limits, usual)}
            calls.append(mode["size"])

        def start(self):
            calls.append("start")

        def capture_array(self):
            time.sleep(0.01)
            return np.zeros(self.shape, np.uint8)

        def close(self):
            calls.append("close")

    monkeypatch.setitem(sys.modules, "picamera2", SimpleNamespace(Picamera2=Picamera2))
    return calls


@pytest.mark.parametrize(
    ("name", "mode", "size", "view"),
    [("picamera2", (1640, 1232), "640 x 480", 62), ("picamera2:1", (2304, 1296), "640 x 360", 66)],
)
def test_a_ribbon_camera_shows_its_whole_sensor(calls, monkeypatch, name, mode, size, view):
    monkeypatch.setattr(doctor, "WATCH_S", 0.01)
    (_, frames, _), (ok, what, _) = doctor.examine_camera({"camera": name}, "")
    assert calls[0] == mode and size in frames and ok and f"{view} degrees" in what


def test_doctor_notices_a_cropped_sensor_and_a_size_not_granted(calls, usb, monkeypatch):
    monkeypatch.setattr(doctor, "WATCH_S", 0.01)
    usb.frames.put(grey(1))
    ok, what, cure = doctor.examine_camera({"camera": 0}, "")[1]
    assert not ok and "asked for 640 x 480, it gives 64 x 48" in what and "calibrate" in cure
    monkeypatch.setattr("spikelet_firmware.robots.camera.sources._widest_mode", lambda _: None)
    ok, what, _ = doctor.examine_camera({"camera": "picamera2"}, "")[1]
    assert not ok and "26 degrees" in what and "39%" in what


def test_picamera2(calls, monkeypatch):
    with closing(open_camera("picamera2")) as camera:
        assert camera.newest().images[0].shape == (480, 640, 3)
    until(lambda: calls[1:] == ["start", "close"])
    with pytest.raises(SpikeletError, match="reseat the ribbon"):
        open_camera("picamera2:2")
    monkeypatch.setitem(sys.modules, "picamera2", None)
    with pytest.raises(SpikeletError, match="apt install python3-picamera2"):
        open_camera("picamera2")


@pytest.mark.parametrize(
    "error",
    [
        "ValueError('numpy.dtype size changed, may indicate binary incompatibility')",
        "ImportError('numpy.core.multiarray failed to import')",
        "AttributeError('_ARRAY_API not found')",
    ],
)
def test_picamera2_against_another_numpy_is_not_said_to_be_missing(tmp_path, monkeypatch, error):
    (tmp_path / "picamera2.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SpikeletError, match="built for another numpy") as refusal:
        open_camera("picamera2")
    assert "apt install" not in str(refusal.value)


def test_a_stream(monkeypatch):
    part = b"--f\r\nContent-Type: image/jpeg\r\n\r\n%s\r\n" % bytes(
        cv2.imencode(".jpg", grey(90))[1]
    )

    class Stream(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == "/video" else 404)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=f")
            self.end_headers()
            with suppress(OSError):
                while self.path == "/video":
                    self.wfile.write(part)
                    time.sleep(0.005)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Stream) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        with closing(open_camera(f"http://{address}/video")) as camera:
            until(lambda: camera.newest().number > 3)
            assert camera.live and round(camera.newest().images[0].mean()) == 90
        with pytest.raises(SpikeletError, match=f"camera http://{address}/none: no video"):
            open_camera(f"http://me:secret@{address}/none")
        server.shutdown()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["/dev/video977"], "no such camera; plug it in"),
        (["none.mp4"], "no such file or folder"),
        (["."], "no images in it"),
        (["words.mp4"], "not a video"),
        (["a.png", "a.png"], "stereo must be"),
        (["a.png", None, "words.mp4"], "not a calibration of one camera"),
        (["a.png", "side-by-side", "words.mp4"], "not a stereo calibration"),
    ],
)
def test_mistakes_name_their_cure(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "words.mp4").write_text("words")
    with pytest.raises(SpikeletError, match=message):
        open_camera(*arguments)
