import gzip
import io
import pickle
import sqlite3
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ROOT
from numpy.testing import assert_allclose, assert_array_equal

from distinv.common.errors import InputError
from distinv.files import NoDataYet, read_table, read_tables

FORMATS, PUBLIC = DATA / "formats", ROOT.parent / "shared" / "formats"
public = pytest.mark.skipif(not PUBLIC.exists(), reason="the public samples are not distributed")


def saved(content, name="log.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def zipped(member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, "x")
    return content.getvalue()


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("log.dlis", ["60B", "TIMES", "UP"]),
        ("well.xlsx", ["Log", "Survey"]),
        ("well.las", ["Inclinometry_Data", "Log_Data"]),
        ("log.xml", ["Run 1"]),
    ],
)
def test_content_and_not_the_extension_decides_the_format(file, names):
    tables = read_tables(saved((FORMATS / file).read_bytes()))
    assert sorted(table.name for table in tables) == names


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"MD,A\n1,2\n"), "gzip archive"),
        (zipped("log.las"), "zip archive"),
        (zipped("content.xml"), "OpenDocument"),
        (zipped("xl/workbook.bin"), r"\.xlsb"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), r"\.xls"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"PAR1\x15\x04\x15", "Parquet"),
        (b"\x89HDF\r\n", "HDF5"),
        (pickle.dumps([1.5]), "pickle"),
        ("C 1 CLIENT".ljust(3200).encode("cp500") + bytes(400), "SEG-Y"),
        ('[{"MD": 1, "A": 2}]', "JSON"),
        ("<!DOCTYPE html><table><tr><td>1", "HTML"),
        ("<?xml version='1.0'?><gpx></gpx>", "XML document of <gpx>"),
        ('<Log schemaVersion="2.0"><Citation/></Log>', "WITSML 2"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_other_formats_are_refused_by_name(content, name):
    with pytest.raises(InputError, match=f"log.csv is .*{name}.* does not read"):
        read_table(saved(content))


def test_a_database_is_refused_by_name():
    sqlite3.connect("log.db").execute("create table log (md)").connection.close()
    with pytest.raises(InputError, match="SQLite"):
        read_table(Path("log.db"))


@pytest.mark.parametrize("entity", ['"many words"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_never_expanded(entity):
    saved("1", "other.txt")
    text = (FORMATS / "log.xml").read_text().replace("Run 1", "&name;")
    text = text.replace("<logs", f"<!DOCTYPE logs [<!ENTITY name {entity}>]><logs")
    with pytest.raises(InputError, match="declares XML entities"):
        read_table(saved(text))


@pytest.mark.parametrize("file", ["log.dlis", "well.xlsx", "log.xml"])
def test_half_a_file_is_damaged_unless_it_is_still_growing(file):
    content = (FORMATS / file).read_bytes()
    path = saved(content[: len(content) // 2 + 1])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_tables(path)
    with pytest.raises(NoDataYet):
        read_tables(path, growing=True)


def test_witsml_honours_each_curves_null_and_each_stations_unit():
    log = (FORMATS / "log.xml").read_text().replace("8.00127", "-1.00")
    log = log.replace("<unit>dB</unit>", "<unit>dB</unit><nullValue>-1</nullValue>", 1)
    assert_array_equal(read_table(saved(log)).column("ATT_2M_LONG")[:2], [np.nan, 8.00728])
    survey = (FORMATS / "trajectory.xml").read_text().replace('"ft">8600.0', '"m">2621.28')
    assert_allclose(read_table(saved(survey)).column("md")[:3], [8500, 8600, 8700])


@public
def test_a_public_dlis_file_reads_as_in_dlisio():
    from dlisio import dlis

    (path,) = PUBLIC.glob("*.DLIS")
    with dlis.load(path) as (file,):
        for table, frame in zip(read_tables(path), file.frames, strict=True):
            assert table.index is None  # they are indexed by time
            assert table.units == {channel.name: channel.units for channel in frame.channels}
            records = frame.curves()
            for name, values in table.columns.items():
                assert_array_equal(values.astype(records[name].dtype), records[name])


@public
def test_public_witsml_files_are_read():
    log, survey = read_table(PUBLIC / "log1411.xml"), read_table(PUBLIC / "trajectory1411.xml")
    assert (log.index, len(log), log.unit("ROP")) == ("Mdepth", 11, "m/h")
    assert log.column("ECD")[-1] == 1.31
    assert (survey.degrees("azi").tolist(), survey.unit("md")) == ([47.3], "ft")
