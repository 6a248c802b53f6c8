"""The commands of the 1982 port: `reproduce`, `run` and `bench`."""

import sys
from argparse import Namespace

from .._api.thesis import appendix_columns, appendix_data, plot_convergence
from .._appendix import audit
from .._appendix.deck import read_deck
from .._appendix.printout import printout
from .._appendix.programs import policy_improvement, successive_approximation
from .._base.checks import whole
from .._base.errors import naming
from .._base.text import name_of
from .._report import canvas
from .._report.data import write_csv, write_json
from .terminal import progress


def reproduce(arguments: Namespace) -> int:
    if arguments.plot is not None:
        canvas.check(arguments.plot)
    with progress("running both programs"):
        printouts = audit.thesis_printouts(backend=arguments.backend)
        if arguments.plot is not None:
            plot_convergence(arguments.plot, arguments.backend)
    findings = audit.audit(printouts, audit.read_errata())
    sys.stdout.write("".join(printouts.values()) + f"\f\n{findings}")
    return 1 if findings.failures else 0


def run(arguments: Namespace) -> int:
    options = {"arithmetic": arguments.arithmetic, "backend": arguments.backend}
    if arguments.max_iterations is not None:
        options["max_iterations"] = whole("--max-iterations", arguments.max_iterations, least=1)
    deck = read_deck(arguments.deck, eps_last=arguments.eps_last)
    program = policy_improvement if deck.epsilon is None else successive_approximation
    with naming(name_of(arguments.deck)), progress("running the deck"):
        result = program(deck, **options)
    if arguments.format == "json":
        write_json(appendix_data(result), sys.stdout)
    elif arguments.format == "csv":
        write_csv(appendix_columns(result), sys.stdout)
    else:
        sys.stdout.write(printout(deck, result))
    return 0


def bench(arguments: Namespace) -> int:
    from .._appendix.bench import cases, measure, report

    runs, timings = cases(arguments.quick), []
    with progress("") as state:
        for number, (deck, program, arithmetic) in enumerate(runs, 1):
            state.start(f"{number} of {len(runs)}: {program}, {arithmetic}, K = {deck.capacity}")
            timings.append(measure(deck, program, arithmetic, 0.3 if arguments.quick else 2))
    sys.stdout.write(report(timings))
    return 0 if all(timing.identical for timing in timings) else 1
