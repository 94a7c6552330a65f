"""The workbook's maps have their text on a machine with no fonts."""

import io
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
import resvg_py
from PIL import Image

from etn_batch.report.maps import svg


def ink(text, weight):
    picture = svg.canvas(200, 40, "")
    svg.put_text(picture, (5, 20), text, 20, font_weight=weight)
    png = svg.as_png(ElementTree.tostring(picture, encoding="unicode"))
    return (255 - np.asarray(Image.open(io.BytesIO(png)).convert("L"))).sum()


@pytest.mark.parametrize("text", ["Roads…", "Łódź", "Київ", "Αθήνα", "Huế"])
def test_plain_and_bold_text_need_no_font_of_the_system(monkeypatch, text):
    def without_fonts(draw, **options):
        return draw(**options | {"skip_system_fonts": True})

    monkeypatch.setattr(resvg_py, "svg_to_bytes", partial(without_fonts, resvg_py.svg_to_bytes))
    assert ink(text, "bold") > 1.2 * ink(text, "normal") > 0
