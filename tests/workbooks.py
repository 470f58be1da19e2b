"""Workbooks written as raw XML, for what openpyxl will not write."""

import io
import zipfile

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _links(*links):
    listed = "".join(f'<Relationship Id="{kind}" Type="{_KINDS}/{kind}" Target="{target}"/>' for kind, target in links)
    return f"<Relationships>{listed}</Relationships>"


def text_row(*cells):
    return "<row>" + "".join(f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in cells) + "</row>"


def workbook(rows, after="", settings="", texts="", prologue=""):
    """`rows` and `after` go in and after the sheet's data; `settings` in the workbook; `texts` are shared strings."""
    sheets = f'<sheets><sheet name="Data" sheetId="1" xmlns:r="{_KINDS}" r:id="worksheet"/></sheets>'
    parts = {
        "_rels/.rels": _links(("officeDocument", "xl/workbook.xml")),
        "xl/_rels/workbook.xml.rels": _links(("worksheet", "sheet.xml"), ("sharedStrings", "/xl/texts.xml")),
        "xl/workbook.xml": f"<workbook {_MAIN}>{sheets}{settings}</workbook>",
        "xl/sheet.xml": f"{prologue}<worksheet {_MAIN}><sheetData>{rows}</sheetData>{after}</worksheet>",
        "xl/texts.xml": f"<sst {_MAIN}>{texts}</sst>",
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()
