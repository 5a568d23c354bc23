"""The papers' figures, tables and findings, rebuilt from public files."""
