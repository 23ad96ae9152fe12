"""One report for each analysis. The keys of their JSON and CSV are public: docs/reference.md."""
