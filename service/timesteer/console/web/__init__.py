"""The console: pages, a JSON API, and who may use them."""
