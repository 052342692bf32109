"""Shows a log: `record` gathers its story by replay, and `page` draws that as one HTML file."""
