"""The hardware that tasks sense and act through."""
