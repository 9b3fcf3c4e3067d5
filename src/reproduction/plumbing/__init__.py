"""What runs the topics: configuration, plan, jobs, downloads and result files."""
