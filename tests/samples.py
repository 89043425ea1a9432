"""Small files of every format that `read` takes, made as their programs make them."""

import gzip
import io
import json
import zipfile

import numpy as np

CUBE_CORNERS = np.array([(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)])
CUBE_QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
CUBE_FACES = CUBE_QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
BRICK = CUBE_CORNERS * (2, 3, 4)
POINTS = np.array([(201.5, 2), (203, 4.25), (205, 1), (209, 7)])
STACK = np.pad(np.ones((2, 3, 4), np.uint8), ((1, 2), (1, 2), (1, 2)))


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(form, coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": form, "coordinates": coordinates}, "properties": properties}


def geojson(*features, **more):
    return json.dumps(
        {"type": "FeatureCollection", "features": features, **more}, indent=1, ensure_ascii=False
    ).encode()


def _saved(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(members):
    def save(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)

    return _saved(save)


def roi(form, points=None, **fields):
    import roifile

    made = roifile.ImagejRoi() if points is None else roifile.ImagejRoi.frompoints(np.array(points), name="")
    for name, value in {"roitype": roifile.ROI_TYPE[form], **fields}.items():
        setattr(made, name, value)
    return made.tobytes()


def xlsx(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return _saved(book.save)


def markers(properties="", **types):
    def marker(point):
        return f"<Marker>{''.join(f'<Marker{a}>{v}</Marker{a}>' for a, v in zip('XYZ', point, strict=True))}</Marker>\n"

    body = "".join(
        f"<Marker_Type><Type>{i}</Type><Name>{name}</Name>\n{''.join(map(marker, points))}</Marker_Type>"
        for i, (name, points) in enumerate(types.items(), 1)
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<CellCounter_Marker_File><Image_Properties>{properties}'
        f"</Image_Properties><Marker_Data>{body}</Marker_Data></CellCounter_Marker_File>"
    ).encode()


def mat(compress=False, **variables):
    from scipy.io import savemat

    return _saved(lambda stream: savemat(stream, variables, do_compression=compress))


def npy(array):
    return _saved(lambda stream: np.save(stream, array))


def picture(array, form="PNG", palette=None, **options):
    from PIL import Image

    image = Image.fromarray(array)
    if palette is not None:
        image.putpalette(palette)
    return _saved(lambda stream: image.save(stream, form, **options))


def tiff(array, **options):
    import tifffile

    return _saved(lambda stream: tifffile.imwrite(stream, array, **options))


def nifti(array, affine=None, version=1):
    import nibabel

    form = nibabel.Nifti1Image if version == 1 else nibabel.Nifti2Image
    image = form(array.T, np.diag([-0.5, 2, 3, 1]) if affine is None else affine)
    image.header.set_xyzt_units("mm")
    return image.to_bytes()


def nrrd(array, *lines, data=None):
    header = ["NRRD0004", "type: uint8", f"dimension: {array.ndim}", f"sizes: {' '.join(map(str, array.shape[::-1]))}"]
    packed = gzip.compress(array.tobytes(), mtime=0) if data is None else data
    return "\n".join([*header, "encoding: gzip", *lines, "", ""]).encode() + packed


def binary_stl():
    facets = np.zeros(12, [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
    facets["corners"] = BRICK[CUBE_FACES]
    return b"solid, though binary".ljust(80) + (12).to_bytes(4, "little") + facets.tobytes()


def _lines(form, rows):
    return "".join(form.format(*np.ravel(row)) for row in rows)


def text_stl():
    facet = "facet normal 0 0 0\n outer loop\n" + "  vertex {} {} {}\n" * 3 + " endloop\nendfacet\n"
    return f"solid vertex\n{_lines(facet, BRICK[CUBE_FACES])}endsolid vertex\n".encode()


def obj(name="brick", shift=0):
    vertices, faces = _lines("v {} {} {}\n", BRICK + shift), _lines("f {}/1/1 {}//1 {} {}\n", CUBE_QUADS - 8)
    return f"mtllib absent.mtl\no {name}\n{vertices}{faces}".encode()


def ply(binary=False):
    axes = _lines("property float {}\n", "xyz")
    header = f"ply\nformat {'binary_little_endian' if binary else 'ascii'} 1.0\nelement vertex 8\n{axes}"
    header += "element face 6\nproperty list int int vertex_indices\nend_header\n"
    if binary:
        return header.encode() + BRICK.astype("<f4").tobytes() + np.insert(CUBE_QUADS, 0, 4, 1).astype("<i4").tobytes()
    return (header + _lines("{} {} {}\n", BRICK) + _lines("4 {} {} {} {}\n", CUBE_QUADS)).encode()


def _composite():
    path = [0, 1, 1, 1, 3, 1, 1, 3, 3, 1, 1, 3, 4, 0, 0, 0, 1, 5, 0, 1, 5, 5, 1, 0, 5, 4]  # the hole comes first
    return roi("RECT", shape_roi_size=len(path), multi_coordinates=np.array(path, np.float32), right=5, bottom=5)


_HOLED = feature("Polygon", [square(200, 0, 5), square(201, 1, 2)], name="Größe")
_IMAGEJ = {"imagej": True, "resolution": (2, 0.5), "metadata": {"spacing": 3, "unit": "micron", "axes": "ZYX"}}
_SPACE = "space: left-posterior-superior", "space directions: (0,0.5,0) (-2,0,0) (0,0,3)"

# A name, a function that gives the bytes, the content and the unit.
SAMPLES = {
    "a.geojson": (lambda: geojson(_HOLED), 21, None),
    "a.geojson.gz": (lambda: gzip.compress(geojson(_HOLED), mtime=0), 21, None),
    "a.wkt": (lambda: b"SRID=32633;POLYGON ((0 0, 5 0, 5 5,\n0 5, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))\n", 21, "m"),
    "a.roi": (lambda: roi("POLYGON", square(-2.5, 1, 3)), 9, None),
    "composite.roi": (_composite, 21, None),
    "RoiSet.zip": (lambda: zipped({"a.roi": _composite(), "b.roi": roi("RECT", left=7, right=9, bottom=3)}), 27, None),
    "a.csv": (lambda: ("x (µm),y (µm),class\n" + _lines("{},{},é\n", POINTS)).encode(), 4, "µm"),
    "a.xlsx": (
        lambda: xlsx(notes=[["by hand"]], data=[["Trees"], [], [None, "X", "Y"], *([None, *p] for p in POINTS)]),
        4,
        None,
    ),
    "a.xml": (lambda: markers(neuron=[(1, 2, 1), (3, 4, 1)], glia=[(5, 6, 1)]), 3, None),
    "a.mat": (lambda: mat(size=[[640, 480]], note="text", annPoints=POINTS), 4, None),
    "nested.mat": (lambda: mat(True, image_info=np.array([{"location": POINTS, "number": 4}])), 4, None),
    "points.npy": (lambda: npy(POINTS), 4, None),
    "mask.npy": (lambda: npy(STACK > 0), 24, None),
    "a.png": (lambda: picture(STACK[1] * 255), 12, None),
    "a.tif": (lambda: tiff(STACK, **_IMAGEJ), 72, "µm"),
    "a.nii": (lambda: nifti(STACK), 72, "mm"),
    "a.nii.gz": (lambda: gzip.compress(nifti(STACK.astype(np.float32), version=2), mtime=0), 72, "mm"),
    "a.nrrd": (lambda: nrrd(STACK, *_SPACE), 72, "mm"),
    "binary.stl": (binary_stl, 24, None),
    "text.stl": (text_stl, 24, None),
    "a.obj": (obj, 24, None),
    "text.ply": (ply, 24, None),
    "binary.ply": (lambda: ply(True), 24, None),
}
TEXTS = ("a.geojson", "a.wkt", "a.csv", "a.xml", "text.stl", "a.obj", "text.ply")
