"""Text, HTML and figures for reports, screenings and studies."""
