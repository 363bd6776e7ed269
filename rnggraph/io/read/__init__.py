"""Reading the input, the first stage of the pipeline.

An array, a data frame, a path or an open file enters. `Points` leaves: float64 coordinates, an id
for each row, any sample weights, and the remaining columns as attributes. Where a file can be read
in two ways, the user gets an error or a `DataWarning` that names the option to give.

Start with `read_points` in reading.py. The types that pass between the steps are in source.py, and
the user's options are in options.py. The steps are:

1. content.py reads a file's bytes, decompresses them, and converts text to UTF-8.
2. A reader for the format makes a `Source`, which is an Arrow table: delimited.py, workbooks.py,
   json_lines.py or in_memory.py. Delimited text is first split into cells by records.py. For text
   and for workbooks, layout.py finds the header and the rows of data.
3. tables.py chooses the coordinates, ids, weights and attributes among the table's columns.
   text_columns.py converts columns of text to numbers, by the rules in numerals.py.

A plain numeric array needs none of these steps, and is copied only to make it C-ordered float64.
"""
