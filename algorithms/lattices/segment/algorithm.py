"""The parameters and the help of "Segmentation into classes"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p

SEGMENTATION_METHODS = {"annealing": "simulated annealing", "icm": "iterated conditional modes"}


class Tool(Algorithm):
    identifier = "segment"
    title = "Segmentation into classes"
    section = Group.LATTICES
    manual = "lattices"
    keywords = ("potts", "ising", "hidden markov random field", "classification", "denoise", "icm", "annealing")
    main_maps = ("OUTPUT_RASTER", "OUTPUT")
    purpose = """Sorts the cells of a raster, or polygons, into classes of low and high values. Neighbours tend to
        share a class, so noise does not speckle the map as it does with thresholds.

        The classes are numbered from the lowest mean. Their means and sds and the pull between neighbours are
        estimated, unless you give them. The probability of each class shows where the map is uncertain.

        A raster gives rasters, and polygons give polygons. The outputs of the other kind are skipped."""
    aliases = {"class": "Class", "p_class": "Probability of the class"}

    def declare(self) -> list[p.Definition]:
        corners = "For a raster: 8 neighbours instead of 4."
        pull = "The log odds that each neighbour adds to its own class. 0 ignores neighbours. Estimated if empty."
        sweeps = "Gibbs updates of the whole map for the probabilities. Estimation and annealing take half as many."
        areas = "With class, p_class and the probability of each class. A script may also give a .tif for a raster."
        return [
            p.raster_or_polygons("INPUT", "Raster or polygons", "Of a raster, the first band is read."),
            # Fields are typed, since a list of fields crashes QGIS 3.22 once its layer is a raster.
            p.text("FIELD", "Field name (for polygons)", "The field with the values. Areas with NULL get no class."),
            p.integer("CLASSES", "Classes", "2 gives the Ising model, and more the Potts model.", 2, least=2, most=12),
            p.choice(
                "METHOD",
                "Most probable map by",
                "Annealing searches more widely, and takes longer.",
                SEGMENTATION_METHODS,
            ),
            *p.advanced(
                p.text("MEANS", "Class means", "One for each class, separated by commas. Estimated if empty."),
                p.text("SDS", "Class sds", "One for all classes, or one for each mean. Estimated if empty."),
                p.number("INTERACTION", "Interaction", pull, least=0, most=100),
                p.flag("CORNERS", "Cells that share a corner are neighbours", corners),
                p.text("ID_FIELD", "Id field", "The field that the neighbours layer was made with."),
                p.neighbours_layer(),
                p.integer("SWEEPS", "Sweeps", sweeps + " Empty: 200, or up to 2,000 for small maps.", least=20),
                p.seed(),
            ),
            p.sink("OUTPUT", "Classes (of polygons)", areas, p.POLYGONS),
            p.raster_output("OUTPUT_RASTER", "Classes (of a raster)", "The most probable map, on the input's cells."),
            p.raster_output("PROBABILITIES", "Probabilities (of a raster)", "A band for each class."),
            p.sink("SUMMARY", "Class summary", "Each class's mean, sd, size and certainty.", p.TABLE, by_default=False),
            p.report(),
            *p.results(INTERACTION="Interaction", ERROR_RATE="Expected share in a wrong class"),
        ]
