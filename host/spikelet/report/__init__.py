"""Shows a log: `record` gathers its contents by replay, and `page` draws that as one HTML file."""
