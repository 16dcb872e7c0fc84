"""Files in and out: recordings, pilot tables and fixes."""
