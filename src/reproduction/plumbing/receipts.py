"""What the fetch rules found: which files are there, and what to tell the user of the rest."""

from pathlib import Path
from typing import Any

from reproduction.plumbing import results


def _entries(receipt: str | Path) -> dict[str, Any]:
    return results.read(receipt)["files"] if Path(receipt).exists() else {}


def available(receipt: str | Path, names: list[str]) -> list[str]:
    """The paths of those files among `names` that were verified."""
    entries = _entries(receipt)
    return [entries[name]["path"] for name in names if entries.get(name, {}).get("stamp")]


def expire(receipt: str | Path) -> None:
    """Discard a receipt unless each of its files was verified and is still the same."""
    try:
        entries = _entries(receipt).values()
        current = all(e["stamp"] and e["stamp"] == results.stamp(e["path"]) for e in entries)
    except ValueError:
        current = False
    if not current:
        Path(receipt).unlink(missing_ok=True)


def advice(receipt: str | Path, consequence: str) -> list[str]:
    """Which file to put where."""
    missing = {name: e for name, e in _entries(receipt).items() if not e["stamp"]}
    lines = [f"Could not fetch {', '.join(missing)}; {consequence}."] if missing else []
    for entry in missing.values():
        path = Path(entry["path"])
        origin = f", from {entry['from'][0]}" if entry["from"] else ""
        wrong = " (the file now there is not the right one)" if path.exists() else ""
        lines.append(f"  Put {path.name}{origin}, at {path.absolute()}{wrong}")
    if missing:
        lines.append(
            "Or set ALMPREC_MIRROR to a folder or URL with them. The next run tries again."
        )
    return lines
