"""Run files, batch execution on threads or Dask, the output folder and the manifest."""
