"""The verdicts on what the paper leaves open, from the committed rows of the long experiments."""

from reproduction import artifacts
from reproduction.artifact import Artifact, Found
from reproduction.render.model import Column, Table

_TITLE = "Beyond the paper"


def _is_open_question(artifact: Artifact) -> bool:
    return artifact.long == "beyond"


def table(found: Found) -> Table:
    rows = [
        claim.judged(found[artifact.name]["rows"]) | {"figure": artifact.name}
        for artifact in filter(_is_open_question, artifacts.every().values())
        for claim in artifact.claims
    ]
    caption = (
        "What the paper proposes or leaves open, with verdicts that code computes. No published "
        "number bears on these, so they have one reading: the methods as written."
    )
    keys = ("claim", "verdict", "criterion", "evidence")
    columns = [Column(key, key.capitalize(), text=True, prose=True) for key in keys]
    extra = ["key", "passed", "cases", "figure"]
    return Table("beyond", _TITLE, caption, columns, rows, ("key",), extra)


ARTIFACT = Artifact("beyond", _TITLE, 3, table=table, uses=_is_open_question)
