"""Getting batches of points to Dask workers, and their results back."""
