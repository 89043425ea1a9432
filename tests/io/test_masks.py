"""A mask's content is its foreground's count times the size of a voxel."""

import io

import numpy as np
import pytest
from PIL import Image
from samples import SAMPLES, STACK, nifti, npy, nrrd, picture, tiff

import geoprob as gp
from geoprob.io.images import load_image

pytestmark = pytest.mark.filterwarnings("error::geoprob.errors.InputWarning")

FLAT = STACK[1]
LABELS = FLAT * np.arange(7, dtype=np.uint8)
RED = FLAT[..., None] * np.array([255, 0, 0], np.uint8)


@pytest.mark.parametrize("name", ["a.tif", "a.nii", "a.nrrd"])
def test_axes_and_spacing_run_z_y_x(read, name):
    found = read(name, SAMPLES[name][0]())
    assert (found.array == STACK).all() and found.spacing == (3, 2, 0.5)
    given = read(name, SAMPLES[name][0](), spacing=2)
    assert (given.content, given.unit) == (24 * 8, None)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("bits.png", picture(FLAT > 0)),
        ("deep.png", picture(FLAT.astype(np.uint16) * 256)),
        ("red.png", picture(RED)),
        ("clear.png", picture(np.dstack([0 * RED, 255 * FLAT]))),
        ("palette.png", picture(LABELS, palette=[0, 0, 0, *range(50, 68)])),
        ("black-second.png", picture(1 - FLAT, palette=[255, 255, 255, 0, 0, 0])),
        ("misnamed.jpg", picture(FLAT)),
        ("lzw.tif", picture(FLAT, "TIFF", compression="tiff_lzw", dpi=(72, 72))),
        ("fax.tif", picture(FLAT > 0, "TIFF", compression="group4")),
        ("rgb.tif", tiff(RED)),
        ("lut.tif", tiff(FLAT * 255, photometric="miniswhite")),
        ("one-slice.nii", nifti(FLAT[None], np.eye(4))),
        ("raw.nrrd", nrrd(FLAT, data=FLAT.tobytes()).replace(b"gzip", b"raw")),
        ("text.nrrd", nrrd(FLAT, data=" ".join(map(str, FLAT.flat)).encode()).replace(b"gzip", b"ascii")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_encodings_of_one_mask(read, name, data):
    found = read(name, data)
    assert (found.array == FLAT).all() and found.content == 12


def test_labels_colours_and_segment_names(read):
    assert read("a.png", picture(LABELS), label=2).content == 3
    assert read("a.png", picture(LABELS), label="2", invert=True).content == 42 - 3
    assert read("a.npy", npy(LABELS + 1e-6), label=2).content == 3
    assert read("a.png", picture(RED), label="#FF0000").content == 12
    assert read("a.nrrd", nrrd(LABELS, "Segment0_LabelValue:=3", "Segment0_Name:=liver"), label="liver").content == 3
    with pytest.raises(gp.InputError, match="'1', '2', '3', '4'"):
        read("a.png", picture(LABELS), label=9)


def test_many_labels_are_no_grey_image(read):
    tiles = np.pad(np.kron(np.arange(1, 256).reshape(15, 17), np.ones((3, 3))), 1).astype(np.uint8)
    assert read("a.png", picture(tiles)).content == 255 * 9


@pytest.mark.parametrize("form", ["float", "PNG", "JPEG"])
def test_a_soft_disk_is_cut_at_its_edge(read, form):
    soft = np.clip(30.5 - np.hypot(*np.mgrid[-40:40, -40:40] + 0.3), 0, 1)
    with pytest.warns(gp.InputWarning, match="cut at"):
        found = read("a", npy(soft * 1.01) if form == "float" else picture((soft * 255).astype(np.uint8), form))
    assert found.content == pytest.approx(900 * np.pi, rel=0.005)


def test_a_mask_that_looks_inverted(read):
    with pytest.warns(gp.InputWarning, match="invert=True"):
        assert read("a.png", picture(255 - 255 * FLAT)).content == 30
    assert read("a.png", picture(255 - 255 * FLAT), invert=True).content == 12


def test_tiff_calibrations(read):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 2, "PhysicalSizeZ": 3000, "PhysicalSizeZUnit": "nm", "axes": "ZYX"}
    found = read("a.ome.tif", tiff(STACK, ome=True, metadata=sizes))
    assert (found.spacing, found.unit) == (pytest.approx((3, 2, 0.5)), "µm")
    found = read("a.tif", tiff(FLAT, resolution=(1000, 500), resolutionunit="CENTIMETER"))
    assert (found.spacing, found.unit) == ((0.002, 0.001), "cm")
    pages = [Image.fromarray(page) for page in STACK[1:]]
    stack = picture(STACK[0], "TIFF", save_all=True, append_images=pages, compression="tiff_lzw")
    assert (read("a.tif", stack).array == STACK).all()


@pytest.mark.parametrize(
    ("name", "data", "words", "content"),
    [
        ("a.tif", tiff(FLAT, resolution=(300, 300)), "300 dpi", 12),
        ("a.tif", tiff(STACK, imagej=True), "taken for slices", 24),
        ("a.tif", tiff(STACK[:3], photometric="rgb", planarconfig="separate"), "taken for slices", 24),
        ("a.tif", tiff(STACK, imagej=True, metadata={"axes": "ZYX", "unit": "um"}), "no distance between slices", 24),
        ("a.png", picture(FLAT + 1), "no value is zero", 42),
        ("a.npy", npy(np.where(FLAT, 1, np.nan)), "30 NaN", 12),
        ("a.nrrd", nrrd(FLAT, "space dimension: 2", "space directions: (1,0) (3,4)"), "sheared.*0.8", 60),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_doubtful_is_said(read, name, data, words, content):
    with pytest.warns(gp.InputWarning, match=words):
        assert read(name, data).content == content


def test_a_photograph_is_turned_upright(file):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(RED).save(stream := io.BytesIO(), "JPEG", exif=exif)
    assert load_image(file("a.jpg", stream.getvalue())).size == FLAT.shape
