import numpy as np
from osgeo import gdal


def read_raster(path):
    """The bands with NaN for no data, shaped (band, row, column), and the centres of the cells."""
    dataset = gdal.Open(str(path))
    shape = dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize
    values = np.frombuffer(dataset.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(shape)
    left, across, _, top, _, down = dataset.GetGeoTransform()
    centres = np.meshgrid(left + across * (np.arange(shape[2]) + 0.5), top + down * (np.arange(shape[1]) + 0.5))
    return np.where(values == dataset.GetRasterBand(1).GetNoDataValue(), np.nan, values), np.stack(centres, axis=-1)
