"""A small invented city, as the files that a planner would keep."""

import csv
import io

import openpyxl

from evrp.files.store.instances import read

HUBS = """hub,tier,lat,lon
Port,gateway,45.00,7.60
Dock,local,45.05,7.65
Inn,access,45.06,7.66
Spa,access,45.07,7.63
"""
HEAD = "period,origin,destination,containers\n"
DEMAND = HEAD + "1,Port,Inn,3\n1,Port,Spa,2\n2,Port,Inn,4\n"


def rows(text):
    """CSV text as a sheet's rows, with numbers as numbers."""

    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    return [[typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(path)
    return path


def reader(tmp_path, defaults):
    """A function that reads a folder with the `defaults`, except for the files given. None leaves one out."""

    def load(options=None, **files):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for name, content in (defaults | files).items():
            path = folder / (name if "." in name else f"{name}.{'toml' if name == 'parameters' else 'csv'}")
            if callable(content):
                content(path)
            elif content is not None:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(folder, **(options or {}))

    return load
