"""The log-price grid and the two operators that every model is built from."""
