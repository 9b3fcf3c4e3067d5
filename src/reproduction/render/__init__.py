"""From result rows to tables, figures and the report. Nothing here runs an experiment."""
