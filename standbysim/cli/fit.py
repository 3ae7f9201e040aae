from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import standbysim
from standbysim.cli import options
from standbysim.cli.output import finish, progress_bar
from standbysim.report.formats import parse_format

_PANEL = "Columns, by heading or by number, where the headings are not the usual ones"


def _column(flag: str, holds: str) -> Any:
    return Option(flag, metavar="COLUMN", help=holds, rich_help_panel=_PANEL)


def fit(
    data: Annotated[
        Path,
        Argument(metavar="DATA.csv", help="CSV or .xlsx, with a column `time` and optionally `censored`."),
    ],
    phases: Annotated[int | None, Option("--phases", help="By default the criterion chooses.")] = None,
    discrete: Annotated[bool, Option("--discrete", help="The times are whole steps.")] = False,
    criterion: Annotated[str, Option("--criterion", metavar="bic|aic", help="Chooses the phases.")] = "bic",
    format: Annotated[
        str, Option("--format", metavar="toml|table|json|csv|latex", help="What is printed.")
    ] = "toml",
    report: options.Report = None,
    plot: options.Plot = None,
    save: options.Save = None,
    time: Annotated[str | None, _column("--time", "The age at failure or censoring.")] = None,
    event: Annotated[str | None, _column("--event", "1 if the item failed.")] = None,
    censored: Annotated[str | None, _column("--censored", "1 if the item had not failed.")] = None,
    count: Annotated[str | None, _column("--count", "How many items the row stands for.")] = None,
    entry: Annotated[str | None, _column("--entry", "The age from which the item was watched.")] = None,
    lower: Annotated[str | None, _column("--lower", "The last age at which it was seen working.")] = None,
    upper: Annotated[str | None, _column("--upper", "The first age at which it was seen failed.")] = None,
    ignore: Annotated[list[str] | None, _column("--ignore", "Leave it out. Repeatable.")] = None,
    failure: Annotated[
        list[str] | None,
        Option("--failure", metavar="VALUE", help="Means a failure; other values mean censored. Repeatable."),
    ] = None,
    decimal: Annotated[
        str | None, Option("--decimal", metavar=".|,", help="The file's decimal mark.")
    ] = None,
) -> None:
    """A phase-type distribution from observed times, as TOML for a model."""
    format = "toml" if format.lower() == "toml" else parse_format(format)
    with progress_bar() as progress:
        result = standbysim.fit(
            data,
            time=time,
            event=event,
            censored=censored,
            count=count,
            entry=entry,
            lower=lower,
            upper=upper,
            failure=failure or None,
            ignore=ignore or (),
            decimal=decimal,
            phases=phases,
            discrete=discrete,
            criterion=criterion,
            progress=progress,
        )
    finish(result, format, report, plot, save=save)
