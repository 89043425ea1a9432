import json

import pytest
from samples import SAMPLES, feature, geojson, square


@pytest.mark.parametrize("name", ["a.wkt", "a.csv", "a.tif", "a.obj"])
def test_text_and_json_give_content_and_unit(run, tmp_path, name):
    make, content, unit = SAMPLES[name]
    (path := tmp_path / name).write_bytes(make())
    found = json.loads(run("info --json", path).out)
    assert (found["content"], found["unit"]) == (pytest.approx(content), unit)
    rows = dict(line.split(maxsplit=1) for line in run("info", path).out.splitlines())
    assert (rows["content"].split()[1], rows["unit"]) == (str(content), unit or "none stated")


def test_a_mixed_file_is_described_by_kind_and_its_labels_stay_text(run, tmp_path):
    parts = feature("Polygon", [square(0, 0, 2)], name="\x1b[31m[red]"), feature("LineString", [[0, 0], [3, 4]])
    (path := tmp_path / "a.json").write_bytes(geojson(*parts))
    done = run("info", path)
    assert done.status == 0 and "\x1b" not in done.out
    assert all(
        words in done.out for words in ("--kind area", "area 4", "length 8", "--kind curve", "length 5", "[red]")
    )


def test_a_missing_file_is_one_line(run):
    done = run("info absent.csv")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
