"""Writes small files whose labels, times and types are easily misread, through other programs' writers. Needs pandas,
pyarrow, fastparquet, pyreadstat, openpyxl, odfpy, xlwt and R with haven. The results are committed, and the locks beside
them were made from them by version 0.1, so never replace either."""

import datetime
import decimal
import os
import subprocess
from pathlib import Path

import numpy
import openpyxl
import pandas
import pyarrow
import pyarrow.parquet
import pyreadstat
import xlwt
from odf import opendocument, table, text

os.chdir(os.path.dirname(os.path.abspath(__file__)))

villages = pandas.DataFrame({
    "id": range(1, 13),
    "village": [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6],
    "size": [1, 2, 3] * 4,
    "kids": [1, 2, 3, 3] * 3,
    "answer": [1, 2, -99, 1] * 3,
    "income": [100, 250, -99, 300, 410, 120, -99, 90, 500, 60, 75, 220],
    "y": [3, 5, 11, 14, 20, 27, 31, 33, 42, 48, 55, 61],
})
labels = {
    "village": {1: "Ash", 2: "Birch", 3: "Ash", 4: "Elm", 5: "Ash", 6: "Oak"},
    "size": {1: "Small", 2: "Medium", 3: "Large"},
    "kids": {1: "0", 2: "1", 3: "2"},
    "answer": {1: "Yes", 2: "No", -99: "Refused"},
    "income": {-99: "Refused"},
}
pyreadstat.write_dta(villages, "villages.dta", variable_value_labels=labels)
never = datetime.date(1900, 1, 1)
pyreadstat.write_sav(
    villages.assign(zone=["A", "B", "C"] * 4, seen=[never, datetime.date(2020, 5, 17)] * 6,
                    at=[datetime.time(9, 30)] * 6 + [datetime.time(14)] * 6),
    "villages.sav",
    variable_value_labels={**labels, "zone": {"A": "West", "B": "East", "C": "East"}},
    missing_ranges={"seen": [(never - datetime.date(1582, 10, 14)).total_seconds()]},
)

# The same three units in every format. The tests put other encodings in the place of the X's.
TOWNS = ["X" * 12, "Bern", "Chur"]
ZIPS = [501, 1234, 98765]
SECONDS = [34200, 61503, 7200]
TIMES = [datetime.time(9, 30), datetime.time(17, 5, 3), datetime.time(2)]
DAYS = [datetime.date(9999, 12, 31), datetime.date(2019, 6, 1), datetime.date(1955, 2, 28)]
MOMENTS = [datetime.datetime.fromisoformat(moment) for moment in
           ["2013-03-17 19:53:01.321", "1959-12-31 23:59:59.500", "2020-02-29 12:00:00"]]


def counted(epoch: datetime.date, in_day: float, in_second: float) -> pandas.DataFrame:
    start = datetime.datetime.combine(epoch, datetime.time())
    return pandas.DataFrame({
        "town": TOWNS,
        "zip": [float(code) for code in ZIPS],
        "at": [seconds * in_second for seconds in SECONDS],
        "until": [(day - epoch).days * in_day for day in DAYS],
        "moment": [(moment - start) / datetime.timedelta(seconds=1 / in_second) for moment in MOMENTS],
    })


def formats(*names: str) -> dict[str, str]:
    return dict(zip(["zip", "at", "until", "moment"], names))


sas = counted(datetime.date(1960, 1, 1), 1.0, 1.0)
# SAS's own number for 31DEC9999.
sas.loc[0, "until"] = 2936547
pyreadstat.write_xport(sas, "times.xpt", file_format_version=5, variable_format=formats("Z5.", "TIME8.", "DATE9.", "DATETIME22.3"))
subprocess.run(["Rscript", "-e", """d <- haven::zap_formats(data.frame(town = c(strrep("X", 12), "Bern", "Chur"),
    zip = c({}), at = c({}), until = c({}), moment = c({})))
    for (k in 2:5) attr(d[[k]], "format.sas") <- c("", "Z5", "TIME", "DATE", "DATETIME")[k]
    haven::write_sas(d, "times.sas7bdat")""".format(*[",".join(map(str, sas[name])) for name in formats(*"1234")])], check=True)
pyreadstat.write_sav(counted(datetime.date(1582, 10, 14), 86400.0, 1.0), "times.sav",
                     variable_format=formats("N5", "TIME8", "DATE11", "DATETIME24.3"))
stata = counted(datetime.date(1960, 1, 1), 1.0, 1000.0)
shown = formats("%05.0f", "%tcHH:MM:SS", "%td", "%tc")
pyreadstat.write_dta(stata, "times.dta", version=12, variable_format=shown)
Path("towns.dta").write_bytes(Path("times.dta").read_bytes().replace(b"X" * 12, "Zürich Nord".encode()))
# In Stata, Cofc(tc(01jan2020 00:00:00)) is 27 seconds more than the argument.
periods = pandas.DataFrame({"month": [713, 722, -1] * 4, "quarter": [237, 240, -1] * 4, "week": [3089, 3128, -1] * 4,
                            "half": [118, 120, -1] * 4, "exact": [1893456027000.0] * 12, "y": range(12)})
pyreadstat.write_dta(periods, "periods.dta", variable_format={
    "month": "%tm", "quarter": "%tq", "week": "%tw", "half": "%th", "exact": "%tC"})

NAMES = ["town", "zip", "at", "until", "moment"]
SHOWN = ["General", "00000", "hh:mm:ss", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss.000"]
units = list(zip(TOWNS, ZIPS, TIMES, DAYS, MOMENTS))
book = openpyxl.Workbook()
old = xlwt.Workbook()
old_sheet = old.add_sheet("units")
for line, row in enumerate([NAMES, *units]):
    for column, cell in enumerate(row):
        book.active.cell(line + 1, column + 1, cell).number_format = SHOWN[column]
        old_sheet.write(line, column, cell, xlwt.easyxf(num_format_str=SHOWN[column]))
book.save("times.xlsx")
old.save("times.xls")
document = opendocument.OpenDocumentSpreadsheet()
grid = table.Table(name="units")
for row in [NAMES, *units]:
    cells = table.TableRow()
    for cell in row:
        if isinstance(cell, datetime.time):
            value = {"valuetype": "time", "timevalue": cell.strftime("PT%HH%MM%SS")}
        elif isinstance(cell, datetime.date):
            value = {"valuetype": "date", "datevalue": cell.isoformat()}
        else:
            value = {"valuetype": "float", "value": cell} if isinstance(cell, int) else {"valuetype": "string"}
        element = table.TableCell(**value)
        element.addElement(text.P(text=f"{cell:05}" if isinstance(cell, int) else str(cell)))
        cells.addElement(element)
    grid.addElement(cells)
document.spreadsheet.addElement(grid)
document.save("times.ods")
arrow = pyarrow.table([TOWNS, [f"{code:05}" for code in ZIPS], TIMES, DAYS, MOMENTS], NAMES)
pyarrow.parquet.write_table(arrow, "times.parquet")

warsaw = pandas.DataFrame({"id": range(1, 7), "founded": pandas.date_range("2019-12-30", periods=6, tz="Europe/Warsaw")})
warsaw.to_parquet("zone.parquet")
warsaw.to_parquet("zone_fastparquet.parquet", engine="fastparquet")
pyarrow.parquet.write_table(pyarrow.table({
    "half": pyarrow.array(numpy.array([1.1, 2048, 0.25], "float16")),
    "wide": pyarrow.array(map(decimal.Decimal, ["1.50", "-3", "0.05"]), pyarrow.decimal256(50, 2)),
    "long": pyarrow.array(map(decimal.Decimal, ["123456789012345678.12", "123456789012345678.13", "1"])),
    "old": pyarrow.array([datetime.datetime(9999, 12, 31), None, datetime.datetime(1500, 1, 2, 3)], pyarrow.timestamp("us")),
    "kind": pyarrow.array(["10.10", "10.20", None]).dictionary_encode(),
    "flag": [True, None, False],
    "place": [{"x": 1}, None, {"x": 3}],
}), "types.parquet", use_deprecated_int96_timestamps=True)

book = openpyxl.Workbook()
book.remove(book.active)
sheets = {
    "merged": [["id", "Turnover", None], [None, 2022, 2023], *[[unit, 3 * unit, 2 * unit] for unit in range(1, 7)]],
    "errors": [["region"], ["N"], ["#REF!"], ["S"], ["N"], ["#DIV/0!"], ["S"]],
    "points": [["staff", "turnover"], ["1.200", "5,5"], ["2.030", "7,25"], ["994", "1,5"]],
    "formulas": [["a", "b"], [1, "=A2*2"], [2, "=A3*2"]],
}
for title, lines in sheets.items():
    sheet = book.create_sheet(title)
    for row in lines:
        sheet.append(row)
book["merged"].merge_cells("B1:C1")
book.save("sheets.xlsx")

# Small files that would fill the memory.
pyarrow.parquet.write_table(pyarrow.table({"x": pyarrow.nulls(140_000_000)}), "empty_rows.parquet", row_group_size=1 << 26)
one_text = pyarrow.DictionaryArray.from_arrays(pyarrow.array([0] * 20_000, pyarrow.int8()), ["x" * 30_000])
pyarrow.parquet.write_table(pyarrow.table({"x": one_text}), "one_text.parquet", write_statistics=False)

zeros = pandas.DataFrame({"x": [1, 0, -2.5, None, 0, 0]})
pyreadstat.write_xport(zeros, "zeros5.xpt", file_format_version=5)
pyreadstat.write_xport(zeros, "zeros8.xpt", file_format_version=8)
in_seconds = pyarrow.array(warsaw.founded, pyarrow.timestamp("s", "Europe/Warsaw"))
pyarrow.parquet.write_table(pyarrow.table({"id": warsaw.id, "founded": in_seconds}), "zone_seconds.parquet")
