"""Writes frame.csv, and the same frame through other programs' writers. Needs pandas, pyreadstat, polars, openpyxl,
odfpy, xlwt and R with haven. The results are committed, so the tests need none of them."""

import datetime
import os
import subprocess

import pandas
import polars
import pyreadstat
import xlwt

os.chdir(os.path.dirname(os.path.abspath(__file__)))
REGIONS = ["Zürich", "Genève", "Basel"]
rows = range(1, 61)
frame = pandas.DataFrame({
    "id": [f"{row:04}" for row in rows],
    "region": [REGIONS[row % 3] for row in rows],
    "x": [row * row * 7.25 + 100 for row in rows],
    "share": [(row * 37 % 100) / 100 for row in rows],
    "y": [None if row % 11 == 0 else (row * 53 % 61 - 20) * 1.5 for row in rows],
    "born": [datetime.date(1955, 1, 1) + datetime.timedelta(row * 7919 % 9000) for row in rows],
})
frame.to_csv("frame.csv", index=False)
frame.to_excel("openpyxl.xlsx", index=False, sheet_name="units", startrow=2, startcol=1)
polars.from_pandas(frame).with_columns(polars.col("share").cast(polars.Float32), polars.col("x").cast(polars.Decimal(20, 2))).write_parquet("polars.parquet")
dated = frame.assign(born=pandas.to_datetime(frame.born))
dated.to_parquet("pyarrow.parquet", row_group_size=25)
labelled = dated.assign(region=pandas.Categorical(frame.region, REGIONS), share=frame.share.astype("float32"))
stamp = datetime.datetime(2000, 1, 1)
labelled.to_stata("stata118.dta", write_index=False, version=118, convert_dates={"born": "td"}, convert_strl=["id"], time_stamp=stamp)
labelled.to_stata("stata114.dta", write_index=False, version=114, convert_dates={"born": "tc"}, time_stamp=stamp)
coded = frame.assign(region=[REGIONS.index(name) + 1.0 for name in frame.region], y=frame.y.fillna(-999))
options = {"variable_value_labels": {"region": dict(enumerate(REGIONS, 1)), "y": {-999: "refused"}}, "missing_ranges": {"y": [-999]}}
pyreadstat.write_sav(coded, "spss.sav", row_compress=True, **options)
pyreadstat.write_sav(coded, "spss.zsav", compress=True, **options)
subprocess.run(["Rscript", "-e", """haven::write_sas(read.csv("frame.csv", colClasses = c(id = "character", born = "Date"),
    encoding = "UTF-8"), "sas.sas7bdat")"""], check=True)
frame.to_json("pandas.jsonl", orient="records", lines=True, date_format="iso")
frame.to_excel("odfpy.ods", index=False)
pyreadstat.write_xport(frame, "version5.xpt", file_format_version=5)
pyreadstat.write_xport(frame, "version8.xpt", file_format_version=8)
book = xlwt.Workbook()
sheet = book.add_sheet("units")
for column, name in enumerate(frame):
    for line, cell in enumerate([name, *frame[name]]):
        if not pandas.isna(cell):
            sheet.write(line, column, cell, xlwt.easyxf(num_format_str="DD.MM.YYYY" if name == "born" else "General"))
book.save("xlwt.xls")
subprocess.run(["Rscript", "-e", """write.table(read.csv("frame.csv", colClasses = c(id = "character"),
    encoding = "UTF-8"), "spaces.txt")"""], check=True)
