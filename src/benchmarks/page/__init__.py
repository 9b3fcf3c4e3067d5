"""The sections of docs/performance.md. Each module also names the losses that its rows show."""
