"""Car models: plain tables, Open EV Data files and the built-in ones."""
