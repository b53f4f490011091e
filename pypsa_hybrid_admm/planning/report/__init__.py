"""Results as files and text: CSV tables, figures, the HTML report and the terminal's summary."""
