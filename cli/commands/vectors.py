"""isotruth vectors: write test vectors."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option


def command(
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write here, not to standard output.")
    ] = None,
    supports: Annotated[
        str, Option(help="The features to cover, as in the protocol.")
    ] = "weights,decreasing,x",
    count: Annotated[int, Option(help="Core vectors for each family.")] = 200,
    dtype: Annotated[str, Option(help="float64, float32, float16 or bfloat16.")] = "float64",
    seed: Annotated[int, Option(help="The same seed gives the same vectors.")] = 0,
    schema: Annotated[bool, Option("--schema", help="Write the JSON Schema instead.")] = False,
) -> None:
    """Write test vectors as JSON: requests, exact answers, and the intervals to accept."""
    from ...oracle import vectors
    from ...problem.files import write_text

    features = supports.replace(",", " ").split()
    text = vectors.schema() if schema else vectors.vectors(features, count=count, dtype=dtype, seed=seed)
    if output:
        write_text(output, text)
    else:
        typer.echo(text, nl=False)
