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


def save_raster(path, values, transform):
    """NaN becomes no data."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, gdal.GDT_Float64)
    dataset.SetGeoTransform(transform)
    dataset.GetRasterBand(1).SetNoDataValue(-9999)
    dataset.WriteRaster(0, 0, *values.shape[::-1], np.nan_to_num(values.astype(float), nan=-9999).tobytes())
    return str(path)
