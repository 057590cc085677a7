"""What every layer needs: errors, notices, progress, limits, arrays, typed columns, files and child processes."""
