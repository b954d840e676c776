"""Self-contained HTML pages with inline SVG: no script, no network and no plotting library."""
