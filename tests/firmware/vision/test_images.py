import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from spikelet_firmware.robots.camera.sources import open_source
from spikelet_firmware.vision import images
from spikelet_firmware.vision.images import read_image
from spikelet_shared.errors import SpikeletError

RGB = np.random.default_rng(0).integers(0, 256, (3, 5, 3), np.uint8).repeat(16, 0).repeat(16, 1)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["RGB.jpg", "RGB.png", "RGBA.png", "LA.png", "P.png", "RGBA.webp"])
def test_a_picture_is_read_as_a_viewer_shows_it(tmp_path, kind, orientation):
    path, exif = tmp_path / f"fenêtre 窓 {kind}", Image.Exif()
    exif[images.ORIENTATION_TAG] = orientation
    Image.fromarray(RGB).convert(kind.split(".")[0]).save(path, exif=exif, lossless=True)
    shown = np.array(ImageOps.exif_transpose(Image.open(path)).convert("RGB"))[..., ::-1]
    image = read_image(path)
    assert (image.shape, image.dtype, image.flags.c_contiguous) == (shown.shape, np.uint8, True)
    assert cv2.absdiff(image, shown.copy()).mean() < 1


@pytest.mark.parametrize(
    ("pixels", "expected"),
    [
        (np.full((2, 2), 100 * 257, np.uint16), [100, 100, 100]),
        (np.full((2, 2, 4), (257, 514, 771, 65535), np.uint16), [1, 2, 3]),
        (np.full((2, 2, 4), (0, 128, 255, 0), np.uint8), [255, 255, 255]),
    ],
)
def test_depth_is_scaled_and_what_is_transparent_is_white(tmp_path, pixels, expected):
    cv2.imwrite(str(tmp_path / "a.png"), pixels)
    assert read_image(tmp_path / "a.png")[0, 0].tolist() == expected


@pytest.mark.parametrize("data", [b"", b"words", images.PNG, images.JPEG + b"\xff\xe0"])
def test_other_files_are_refused(tmp_path, data):
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(SpikeletError, match=r"a\.png: not an image"):
        read_image(tmp_path / "a.png")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in tmp_path, tmp_path / "none.png":
        with pytest.raises(SpikeletError, match="cannot read it"):
            read_image(path)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.bmp", "a.avif"])
def test_a_huge_picture_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(images, "MOST_PIXELS", 1000)
    cv2.imwrite(str(tmp_path / name), RGB)
    with pytest.raises(SpikeletError, match=r"80 x 48 .* scale it down"):
        read_image(tmp_path / name)


def avif(path, orientation=1):
    exif = Image.Exif()
    exif[images.ORIENTATION_TAG] = orientation
    Image.fromarray(RGB).save(path, "AVIF", exif=exif, quality=100, subsampling="4:4:4")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_avif_opens_upright_alone_and_as_a_camera(tmp_path, orientation):
    for name in "a.avif", "no suffix":
        avif(tmp_path / name, orientation)
    shown = np.array(ImageOps.exif_transpose(Image.open(tmp_path / "a.avif")))[..., ::-1]
    for name in "a.avif", "no suffix", "":
        source = open_source(str(tmp_path / name), (0, 0))
        assert source.grab()
        assert cv2.absdiff(source.retrieve(), shown.copy()).mean() < 2


@pytest.mark.parametrize("bits", [10, 12])
def test_a_deep_avif_is_as_bright_as_it_should_be(tmp_path, bits):
    deep = RGB.astype(np.uint16) << (bits - 8)
    flags = cv2.IMWRITE_AVIF_DEPTH, bits, cv2.IMWRITE_AVIF_QUALITY, 100
    cv2.imwrite(str(tmp_path / "a.avif"), deep, flags)
    assert cv2.absdiff(read_image(tmp_path / "a.avif"), RGB).mean() < 2


def test_an_avif_that_cannot_be_decoded_is_refused_by_name(tmp_path):
    avif(path := tmp_path / "a.avif")
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(SpikeletError, match=r"a\.avif: .*AVIF.*JPEG"):
        read_image(path)


@pytest.mark.parametrize(("name", "opened"), [("a.HEIC", ""), ("a.jpg", "a.jpg"), ("a", "a")])
def test_a_heic_is_refused_by_name_whatever_it_is_called(tmp_path, name, opened):
    (tmp_path / name).write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
    source = open_source(str(tmp_path / opened), (0, 0))
    assert source.grab()
    with pytest.raises(SpikeletError, match=f"{name}: HEIC .* JPEG"):
        source.retrieve()
