"""Resumable studies over many scenarios.

`results.csv` and `results.parquet` have `cell`, each key, `status` and `notes`; `theory_Q` and `theory_Q_error` for
each quantity Q; `simulation_Q` with `_low`, `_high` and `_se`; `runs` and `seed`; and `verdict`, which allows for the
number of cells. Labels are `label_NAME`. In a table of scenarios `none` is a value, `--set` applies to the scenarios
that rows name, and a spreadsheet's duration is read as days.

Each finished part is written atomically with a checksum, so after a kill, a full disk or a damaged file only the
missing parts are computed. A different study aimed at the folder is refused, and so are values written another way,
such as `50%` for 0.5. `study.json` holds the format version, the whole scenario and the seed.

A file named as a key's value, in a grid or a table, is read by the worker, relative to its working directory. Each cell
records the file's checksum, and resuming is refused if the file has changed. Cells that cannot be checked, because the
file is gone or the folder is from 0.1.0, are kept with a warning.

A cell that has a bad value, is beyond the engine or does not converge stays failed on resuming, unless a file that it
names has changed. One that failed for another cause, such as lack of memory, is computed again; `to_retry` counts them.

Each part records the version of containable that computed each of its cells, and `versions` counts them. A sweep warns
if the folder or a worker has another version than its own, and so does opening a folder that mixes them. Folders from
0.1.0 open, and they resume unless that version read the table differently. It took `none` for a blank, and did not
apply `--set` to the scenarios that rows name. Such a folder is refused and left as it is: finish it with 0.1.0, or
sweep into another folder. Failures from 0.1.0 are retried where the note starts with the name of an exception.

With no workers, a sweep on a cluster says so and waits. If the scheduler dies, or is silent for a minute, it stops with
status 2, and can be resumed.
"""
