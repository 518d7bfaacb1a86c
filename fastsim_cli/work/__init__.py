"""What a job runs on: threads, a memory budget with scratch space behind it, and progress reports."""
