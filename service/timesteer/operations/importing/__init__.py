"""Loading files into the database, for `import`, for uploads and for the watched folders."""
