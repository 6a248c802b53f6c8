"""The commands, their flags and their help. Imports nothing heavy."""

import argparse
import re

from .. import __version__

_DESCRIPTION = """\
The two Fortran programs of the 1982 thesis "Optimal Control of M/M/S Queueing
Systems", digit for digit: see reproduce, run and bench. The other commands use
a modern solver to find how many servers to run, at each queue length or in each
period of a forecast."""

_EXAMPLES = {
    "": """pyqueue reproduce
  pyqueue example machine-repair > shop.toml
  pyqueue solve shop.toml
  pyqueue solve --help""",
    "solve": """pyqueue solve shop.toml
  pyqueue solve shop.toml --set discount_rate=0.1 --plot shop.png
  pyqueue solve shop.toml --crew 6 --output shop.html
  pyqueue solve line.toml --set stations.0.capacity=30 --format csv""",
    "crews": """pyqueue crews calls.toml
  pyqueue crews calls.toml 11 20 --plot crews.png""",
    "sweep": """pyqueue sweep shop.toml spares 0 5 10 20
  pyqueue sweep shop.toml discount_rate 0.01 0.1 1 --plot sweep.svg
  pyqueue sweep week.toml volume 100% 110% 120% --set schedule=week.xlsx
  pyqueue sweep pool.toml rule.per_server 0.6 0.7 0.8 --log requests.csv""",
    "plan": """pyqueue plan day.toml --output day.xlsx --plot day.png
  pyqueue plan monday.csv --set service_time=4min --set targets.service_level=80% --set targets.within=20s""",
    "fit": """pyqueue fit calls.csv --period 30min --output day.toml
  pyqueue fit calls.csv --period 30min --set start=2026-03-09 --output week.toml
  pyqueue fit visits.xlsx --period 1h --cycle week --set columns.service_time=stay""",
    "simulate": """pyqueue simulate pool.toml --startup constant
  pyqueue simulate day.toml --service 1.5 --seed 7
  pyqueue simulate day.toml --log calls.csv""",
    "example": """pyqueue example
  pyqueue example tandem > line.toml""",
    "reproduce": """pyqueue reproduce
  pyqueue reproduce --plot convergence.png""",
    "run": """pyqueue run shop.deck
  pyqueue example appendix3 | pyqueue run - --arithmetic univac""",
    "bench": """pyqueue bench --quick""",
}


class _Replays(argparse.Action):
    """Stores `--log`, and hands the command to the module that simulates."""

    def __call__(self, parser: object, namespace: argparse.Namespace, value: object, *_: object) -> None:
        namespace.log, namespace.module = value, "simulate"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyqueue",
        description=_DESCRIPTION,
        epilog=f"examples:\n  {_EXAMPLES['']}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pyqueue {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, module: str, job: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=job,
            description=f"{job[0].upper()}{job[1:]}.",
            epilog=f"examples:\n  {_EXAMPLES[name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        sub.set_defaults(module=module)
        return sub

    reproduce = command("reproduce", "thesis", "print both 1982 printouts, and audit them against the thesis")
    reproduce.add_argument("--plot", metavar="FILE", help="also draw both algorithms' error by iteration")

    run = command("run", "thesis", "run a card deck through its 1982 program")
    run.add_argument("deck", metavar="DECK", help="a card deck; - is standard input")
    run.add_argument(
        "--arithmetic", choices=["double", "univac"], default="double", help="univac is the 27 bits of 1982"
    )
    run.add_argument("--max-iterations", metavar="N", type=int, help="default: 200 policies or 1000 sweeps")
    run.add_argument(
        "--format", choices=["printout", "json", "csv"], default="printout", help="default: printout"
    )
    for sub in (run, reproduce):
        sub.add_argument("--backend", choices=["fortran", "python"], help="default: fortran, if it was built")

    bench = command("bench", "thesis", "time the Fortran and pure-Python paths, and check that they agree")
    bench.add_argument("--quick", action="store_true", help="only the thesis deck in double precision")

    solve = command("solve", "models", "find the best policy for a model file or a deck")
    crews = command("crews", "models", "list what each fixed crew of one station costs and gives")
    sweep = command("sweep", "models", "solve or plan once for each value of one key, a row each")
    plan = command("plan", "plan", "staff each period of a forecast, with shifts if it has them")
    fit = command("fit", "fit", "make a forecast's model file from a log or a history")
    simulate = command("simulate", "simulate", "check a rule or a plan by simulation")
    for sub in (solve, crews, sweep):
        sub.add_argument("file", metavar="FILE", help="a TOML model file or a card deck; - is standard input")
    plan.add_argument("file", metavar="FILE", help="a model file, or a table of arrivals: CSV, TSV or Excel")
    fit.add_argument("table", metavar="TABLE", help="a row for each customer or period: CSV, TSV or Excel")
    simulate.add_argument("file", metavar="FILE", help="what `solve` or `plan` would read")
    for sub in (solve, crews, sweep, plan, fit, simulate):
        sub.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key; may be repeated"
        )
    for sub in (solve, crews, sweep, plan, simulate):
        sub.add_argument(
            "--format", choices=["text", "json", "csv"], default="text", help="json and csv give every digit"
        )
        sub.add_argument(
            "--output", metavar="FILE", help="also save the answer: .xlsx, .html, .csv, .json or .txt"
        )
    for sub in (solve, crews, sweep, plan, simulate):
        sub.add_argument("--plot", metavar="FILE", help="also draw a picture: .png, .svg or .pdf")
    plan.add_argument("--schedule", metavar="FILE", help="also save the people on each shift, as CSV")
    plan.set_defaults(eps_last=False)
    fit.add_argument("--period", required=True, metavar="LENGTH", help="the periods' length, such as 30min")
    fit.add_argument("--output", metavar="FILE", help="save the model file, and print only its comments")
    fit.add_argument("--cycle", choices=["day", "week"], default="day", help="what repeats; default: day")
    simulate.add_argument("--log", metavar="TABLE", help="replay this log or history")
    sweep.add_argument("--log", metavar="TABLE", action=_Replays, help="replay this log for each value")
    simulate.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    for name, what in ("service", "service"), ("startup", "start-up"), ("patience", "patience"):
        simulate.add_argument(
            f"--{name}",
            metavar="LAW",
            help=f"{what} times: exponential, constant, or a lognormal's standard deviation over its mean",
        )
    simulate.add_argument("--crew", metavar="N", help="simulate this fixed crew instead")
    solve.add_argument("--crew", metavar="N", help="report on this fixed crew instead; 3,4 for a tandem")
    crews.add_argument(
        "first", metavar="FIRST", type=int, nargs="?", help="default: a few below the best crew"
    )
    crews.add_argument("last", metavar="LAST", type=int, nargs="?", help="default: a screenful")
    sweep.add_argument("key", metavar="KEY", help="such as discount_rate or stations.0.capacity")
    sweep.add_argument("values", metavar="VALUE", nargs="+", help="the values to try")
    sweep._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e3 is a value too

    example = command("example", "examples", "list the bundled model files, decks and scripts, or print one")
    example.add_argument("name", metavar="NAME", nargs="?", help="the one to print")

    for sub in (run, solve, crews, sweep, simulate):
        sub.add_argument(
            "--eps-last", action="store_true", help="a deck's first card ends GR EPS, not EPS GR"
        )
    return parser
