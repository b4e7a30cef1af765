"""The parameters and the help of "Import table"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p

_TABLES = "Tables (*.csv *.tsv *.txt *.tab *.dat *.xlsx *.xlsm *.ods);;All files (*)"


class Tool(Algorithm):
    identifier = "importtable"
    title = "Import table"
    section = Group.DISEASE_MAPPING
    manual = "official-tables"
    keywords = ("csv", "xlsx", "ods", "wide", "long", "reshape", "melt", "wonder", "eurostat", "tabnet", "download")
    purpose = """Turns a table, as an office of statistics or of health publishes it, into a clean long table. Titles,
        footnotes, rows of totals and flags are left out. A column per year, age group or sex becomes rows.

        The other tools read such files too. Use this one to see what is read, to keep some of the rows, or to add
        populations from a second file."""

    def declare(self) -> list[p.Definition]:
        names = "Names, separated by semicolons. First..Last stands for a run of columns."
        wide = (
            f'{names} Their names go to the field "period" or "level", and their cells to "value". '
            "By default, the columns that are named by a year or a date."
        )
        conditions = (
            "Such as sex=F; age!=TOTAL|UNK; geo=DE???, where | is or, ? any character and * any text. "
            'Or a QGIS expression, such as "period" >= 2015. It holds for both files.'
        )
        people = "Read in the same way, and matched by the columns that the two files share."
        return [
            p.file("FILE", "File", "CSV, TSV, text in aligned columns, XLSX or ODS.", _TABLES),
            p.text("SHEET", "Sheet", "Its name, or its number from 1. By default the first with a table."),
            p.text("WIDE_COLUMNS", "Columns that become rows", wide),
            p.text("KEEP", "Other columns to keep", f"{names} By default all."),
            p.text("FILTER", "Rows to keep", conditions),
            p.file("POPULATION_FILE", "File of populations", people, _TABLES, optional=True),
            p.sink("OUTPUT", "Table", "The rows as they were read.", p.TABLE, optional=False),
            p.report(),
            *p.results(ROWS="Number of rows"),
        ]
