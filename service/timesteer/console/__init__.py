"""What the daemon serves over HTTP: the pages, the JSON API, and who may use them."""
