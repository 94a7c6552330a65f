"""A plan drawn as SVG."""
