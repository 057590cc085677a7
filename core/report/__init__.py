"""The report: `contents.build_report` writes it as blocks, which `web_page` and `word` lay out."""
