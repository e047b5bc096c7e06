"""Tables saved as agencies save them."""

import csv
import gzip
import io
import zipfile

import polars as pl
import xlsxwriter

from flexride.core.data_settings import DataSettings

_FORMATS = {"time": "hh:mm:ss", "datetime": "dd/mm/yyyy hh:mm", "date": "d-mmm-yy"}


def as_csv(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_formulas": False}) as book:
        formats = {**_FORMATS, "timedelta": "[h]:mm:ss"}
        styles = {kind: book.add_format({"num_format": code}) for kind, code in formats.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(at, column, cell, styles.get(type(cell).__name__))
    return content.getvalue()


def as_parquet(rows):
    content = io.BytesIO()
    pl.DataFrame(rows[1:], list(rows[0]), orient="row").write_parquet(content)
    return content.getvalue()


def as_gzip(rows):
    return gzip.compress(as_csv(rows).encode())


def as_zip(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(zipfile.ZipInfo(name), each, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def saved(folder, content, name="t.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def requests_in(folder, content, extra=(), **settings):
    return DataSettings.of({"requests": saved(folder, content), **settings}).read_requests(extra)
