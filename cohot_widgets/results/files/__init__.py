"""Sets as a table, and as CSV, GeoTIFF, CF NetCDF or GeoJSON."""
