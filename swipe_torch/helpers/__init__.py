"""Files, tables, figures, threads and progress: nothing here knows about mosaics."""
