"""How QGIS meets GeoPosterior."""
