"""Writing results to files or to standard output.

An Arrow table or a stream of bytes enters, and a file leaves. Start reading at `write_table` in
tables.py, which writes CSV, TSV or Parquet. files.py makes each write atomic; it imports neither
NumPy nor Arrow, so the command line can load it at start-up.
"""
