"""Readers and writers: Parquet, CSV, Excel, XTbML and the SOA collection."""
