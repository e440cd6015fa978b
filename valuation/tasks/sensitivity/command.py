"""`valuation sensitivity`."""

from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say_rows, show
from valuation.tasks.options import OpenBook, Out, RunFilePath, book_options, output_of

_MORTALITY, _INTEREST = ["-0.2,-0.1,0.1,0.2"], ["-0.01,-0.005,0.005,0.01"]


def _fractions(texts: list[str]) -> list[float]:
    text = ",".join(texts)
    try:
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise valuation.InputError(f'"{text}" is not a list of fractions such as -0.01,0.01.') from None


@book_options()
def sensitivity(
    open_book: OpenBook,
    run_file: RunFilePath,
    out: Out = None,
    mortality: Annotated[list[str], typer.Option(help="Relative changes: 0.1 is +10 %. May be repeated.")] = _MORTALITY,
    interest: Annotated[list[str], typer.Option(help="Changes of the rate: 0.01 is +1 point.")] = _INTEREST,
) -> None:
    """Value a grid of mortality and interest stresses, premiums held."""
    book = open_book(run_file)
    result = valuation.sensitivity(
        book,
        mortality=_fractions(mortality),
        interest=_fractions(interest),
        out=output_of(book, out, "sensitivity"),
    )
    say_rows(result)
    alone = result.summary.query("mortality == 0 or interest == 0")[
        ["mortality", "interest", "reserve", "change", "relative_change"]
    ]
    show(alone, {"mortality": "+.1%", "interest": "+.2%", "relative_change": "+.2%"})
    conclude(result)


COMMANDS = [sensitivity]
