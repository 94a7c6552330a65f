"""The maps: a file for each plan, and a few of them in the workbook."""

import io
from functools import partial

from openpyxl.drawing.image import Image

from etn_batch.report.files import Say, beside_if_locked, remove_if_ours
from etn_batch.report.maps.geojson import GeoJson
from etn_batch.report.maps.scenario import MARK, Mapper
from etn_batch.report.maps.svg import as_png
from etn_batch.report.tables.insights import with_plans
from etn_batch.report.workbook.layouts import Book
from etn_batch.saving import file_names, write_text

MAIN_MAPS = 4
# A sweep that switches off each row in turn has as many layouts as rows.
MOST_LAYOUTS = 8
PIXELS_PER_ROW = 20


def add_maps(book: Book, say: Say) -> None:
    """SVG and GeoJSON files for each plan; in the workbook, a few across the range of cost."""
    folder = book.results.folder / "maps"
    planned = with_plans(book.results) if book.manifest.analysis.maps else []
    stems = file_names(entry.name for entry in book.manifest.scenarios)
    paths = {each.entry.name: folder / f"{stems[each.entry.name]}.svg" for each in planned}
    placed = book.manifest.case.parameters.crs
    wanted = {*paths.values(), *(path.with_suffix(".geojson") for path in paths.values() if placed)}
    for stale in {*folder.glob("*.svg"), *folder.glob("*.geojson")} - wanted:
        remove_if_ours(stale, MARK)
    if not planned:
        return
    by_cost = sorted(planned, key=lambda each: each.result.total_cost or 0)
    main = {
        by_cost[round(step * (len(planned) - 1) / (MAIN_MAPS - 1))].entry.name
        for step in range(MAIN_MAPS)
    }
    page, row = book.page("Maps", []), 3
    layouts: dict[int, tuple[Mapper, GeoJson | None]] = {}
    page.sheet.sheet_view.showGridLines = False
    page.line(
        "Maps, for scenarios across the range of cost. The folder maps has one for every plan.",
        "about",
    )
    for each in planned:
        name = each.entry.name
        case = book.results.case_of(each.entry)
        if id(case) not in layouts:
            if len(layouts) == MOST_LAYOUTS:
                del layouts[next(iter(layouts))]
            layouts[id(case)] = Mapper(case), GeoJson(case) if placed else None
        mapper, geojson = layouts[id(case)]
        svg = mapper.draw(name, result := book.results.whole(each.entry))
        beside_if_locked(paths[name], partial(write_text, text=svg, durable=False), say)
        if geojson:
            # QGIS keeps a file that it shows open, and Windows then refuses to replace it.
            write = partial(write_text, text=geojson.text(name, result), durable=False)
            beside_if_locked(paths[name].with_suffix(".geojson"), write, say)
        if name in main:
            image = Image(io.BytesIO(as_png(svg)))
            page.sheet.add_image(image, f"A{row}")
            row += image.height // PIXELS_PER_ROW + 3
