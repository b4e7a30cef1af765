import pytest
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
)
from qgis.PyQt.QtGui import QImage

from geoposterior.algorithms.kit.outputs.results import result_of
from support.layers import Log, memory_layer, numbers, run, square
from support.results import NASTY, fit_map, fit_years, krige, reopened, wave_areas

DPI = 50


@pytest.fixture
def project():
    project = QgsProject()
    yield project
    project.clear()


@pytest.fixture(scope="module")
def risks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("risks")
    return fit_map(folder, EXCEEDANCE=folder / "above.gpkg")


def printed(project, log=None, **parameters):
    context = QgsProcessingContext()
    context.setProject(project)
    name = run("printlayout", log, context, **{"OUTPUT": None, **parameters})["LAYOUT"]
    return project.layoutManager().layoutByName(name)


def items(layout, kind):
    found = [item for item in layout.items() if isinstance(item, kind)]
    return sorted(found, key=lambda item: (round(item.pos().y()), item.pos().x()))


def texts(layout, name):
    return [label.currentText() for label in items(layout, QgsLayoutItemLabel) if label.id() == name]


def colours(layout, place):
    """Of each map at a place, as the page is drawn."""
    pages = [
        QgsLayoutExporter(layout).renderPageToImage(k, dpi=DPI) for k in range(layout.pageCollection().pageCount())
    ]
    found = []
    for item in items(layout, QgsLayoutItemMap):
        extent, corner, size = item.extent(), item.pagePos(), item.rect()
        x = corner.x() + size.width() * (place.x() - extent.xMinimum()) / extent.width()
        y = corner.y() + size.height() * (extent.yMaximum() - place.y()) / extent.height()
        found.append(pages[item.page()].pixelColor(int(x * DPI / 25.4), int(y * DPI / 25.4)).name())
    return found


@pytest.mark.parametrize("output", ["OUTPUT", "EXCEEDANCE"])
def test_either_layer_gives_both_maps_and_the_layout_outlasts_the_project(output, risks, project, tmp_path):
    layout = printed(project, INPUT=risks[output], OUTPUT=tmp_path / "map.pdf", TITLE=f"{NASTY} $CURRENT_DATE")
    layer, record, subject = result_of(reopened(risks[output]))
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
    assert texts(layout, "Title") == [f"{NASTY} $CURRENT_DATE"]
    assert texts(layout, "Heading") == [subject.value.title, subject.exceedance.title] and NASTY in subject.value.title
    assert texts(layout, "Verdict") == [f"Verdict: {record.headline}"]
    assert texts(layout, "Methods") == [f"Methods. {record.methods}"]
    project.write(str(tmp_path / "project.qgs"))
    project.read(str(tmp_path / "project.qgs"))
    (layout,), styles = project.layoutManager().layouts(), (subject.value, subject.exceedance)
    for row in (3, 22):
        centre = layer.getFeature(row + 1).geometry().centroid().asPoint()
        assert colours(layout, centre) == [style.colours(numbers(layer, style.field))[row] for style in styles]
    for legend, style in zip(items(layout, QgsLayoutItemLegend), styles):
        nodes = legend.model().layerLegendNodes(legend.model().rootGroup().children()[0])
        assert [node.data(0) for node in nodes] == [each.label for each in style.classes]


@pytest.mark.parametrize(
    ("page", "size"), enumerate([(297, 210), (210, 297), (420, 297), (297, 420), (279, 216), (216, 279)])
)
def test_everything_fits_the_page_and_nothing_overlaps(page, size, risks, project, tmp_path):
    layout = printed(
        project, INPUT=risks["OUTPUT"], PAGE=page, OUTPUT=tmp_path / "map.png", DPI=DPI, TITLE="Long title " * 20
    )
    image, paper = QImage(str(tmp_path / "map.png")), layout.pageCollection().page(0).rect()
    assert (image.width(), image.height()) == pytest.approx([side * DPI / 25.4 for side in size], abs=2)
    kinds = QgsLayoutItemLabel, QgsLayoutItemLegend, QgsLayoutItemMap, QgsLayoutItemScaleBar
    boxes = [item.mapRectToScene(item.rect()).adjusted(0.2, 0.2, -0.2, -0.2) for item in items(layout, kinds)]
    assert len(boxes) >= 11 and all(map(paper.contains, boxes))
    assert not any(box.intersects(other) for k, box in enumerate(boxes) for other in boxes[:k])


def test_each_period_gets_its_own_small_map(project, tmp_path):
    layer, _, subject = result_of(project.addMapLayer(reopened(fit_years(tmp_path, FORECAST=1)["OUTPUT"])))
    layout = printed(project, INPUT=layer)
    assert texts(layout, "Period") == ["2001", "2002", "2003", "2004 (forecast)"] * 2
    wanted = [style.colours(numbers(layer, style.field))[:4] for style in (subject.value, subject.exceedance)]
    assert colours(layout, QgsPointXY(500, 500)) == [*wanted[0], *wanted[1]] and len(set(wanted[0])) > 1
    assert len(texts(layout, "Verdict")) == 2 and len(project.mapLayers()) == 2

    some = printed(project, INPUT=layer, PERIODS="2003; 2001")
    assert colours(some, QgsPointXY(500, 500))[:2] == wanted[0][2::-2] and some.name() == f"{layout.name()} (2)"
    with pytest.raises(QgsProcessingException, match=r"no period 1999\. It has 2001"):
        printed(project, INPUT=layer, PERIODS="1999")


def test_a_surface_is_printed_with_its_exceedance_or_alone(project, tmp_path):
    layer, _, subject = result_of(reopened(krige(tmp_path, THRESHOLD=2, EXCEEDANCE=tmp_path / "above.tif")["OUTPUT"]))
    place, layers = QgsPointXY(275, 125), (layer, reopened(tmp_path / "above.tif"))
    values = [each.dataProvider().sample(place, 1)[:1] for each in layers]
    wanted = [style.colours(value)[0] for style, value in zip((subject.value, subject.exceedance), values)]
    assert colours(printed(project, INPUT=tmp_path / "surface.tif"), place) == wanted
    project.clear()
    (tmp_path / "surface.certainty.tif").unlink()
    log = Log()
    assert len(colours(printed(project, log, INPUT=tmp_path / "surface.tif"), place)) == 1
    assert "lost the limits" in log.text


@pytest.mark.parametrize(
    ("crs", "shape", "kilometres"),
    [
        ("EPSG:4267", square(-80, 59.5, 1), 111.4),
        ("EPSG:2263", square(1e6, 2e5, 1e5), 30.48),
        ("EPSG:32632", square(0, 0, 2e4), 20),
    ],
)
def test_the_scale_is_true(crs, shape, kilometres, project):
    log = Log()
    layout = printed(project, log, INPUT=memory_layer([shape], crs, id=[1]))
    (bar,), (item,) = items(layout, QgsLayoutItemScaleBar), items(layout, QgsLayoutItemMap)
    assert bar.unitLabel() == "km" and "carries no verdict" in log.text
    assert item.extent().height() / 1.04 / bar.mapUnitsPerScaleBarUnit() == pytest.approx(kilometres, rel=0.01)


def test_what_cannot_be_printed_is_refused(project, tmp_path):
    with pytest.raises(QgsProcessingException, match="nothing to draw"):
        printed(project, INPUT=memory_layer(a=[1]))
    with pytest.raises(QgsProcessingException, match=r"must end in \.pdf or \.png"):
        printed(project, INPUT=wave_areas(), OUTPUT=tmp_path / "map.docx")
    assert not project.layoutManager().layouts()
