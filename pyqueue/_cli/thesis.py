"""The commands of the 1982 port: `reproduce`, `run` and `bench`."""

import re
import sys
from argparse import Namespace

import numpy as np

from .._appendix import audit
from .._appendix.deck import Deck, parse_deck
from .._appendix.printout import printout
from .._appendix.programs import policy_improvement, successive_approximation
from .._base.checks import whole
from .._base.errors import InputError, naming
from .._base.text import name_of, read_text
from .._report import canvas
from .._report.data import attributes, write_csv, write_json
from .terminal import progress


def reproduce(arguments: Namespace) -> int:
    if arguments.plot is not None:
        canvas.check(arguments.plot)
    with progress("running both programs"):
        printouts = audit.thesis_printouts(backend=arguments.backend)
        if arguments.plot is not None:
            from .._api.convergence import plot_convergence  # here, so that `run` loads no solver

            plot_convergence(arguments.plot, arguments.backend)
    findings = audit.audit(printouts, audit.read_errata())
    sys.stdout.write("".join(printouts.values()) + f"\f\n{findings}")
    return 1 if findings.failures else 0


def run(arguments: Namespace) -> int:
    options = {"arithmetic": arguments.arithmetic, "backend": arguments.backend}
    if arguments.max_iterations is not None:
        options["max_iterations"] = whole("--max-iterations", arguments.max_iterations, least=1)
    deck = _deck(arguments)
    program = policy_improvement if deck.epsilon is None else successive_approximation
    with naming(name_of(arguments.deck)), progress("running the deck"):
        result = program(deck, **options)
    if arguments.format == "json":
        steps = [step._asdict() for step in getattr(result, "history", ())]
        write_json(attributes(result) | ({"history": steps} if steps else {}), sys.stdout)
    elif arguments.format == "csv":
        arrays = {name: item for name, item in attributes(result).items() if isinstance(item, np.ndarray)}
        write_csv({"state": np.arange(len(result.value)), **arrays}, sys.stdout)
    else:
        sys.stdout.write(printout(deck, result))
    return 0


def _deck(arguments: Namespace) -> Deck:
    name, text = read_text(arguments.deck)
    try:
        return parse_deck(text, name, arguments.eps_last)
    except InputError:
        if model := re.search(r"(?im)^\s*model\s*=(.*)", text):
            command = "plan" if "forecast" in model[1].lower() else "solve"
            raise InputError(
                f"{name}: is a model file, and `run` takes a card deck; use `pyqueue {command}`"
            ) from None
        raise


def bench(arguments: Namespace) -> int:
    from .._appendix.bench import cases, measure, report

    runs, timings = cases(arguments.quick), []
    with progress("") as state:
        for number, (deck, program, arithmetic) in enumerate(runs, 1):
            state.start(f"{number} of {len(runs)}: {program}, {arithmetic}, K = {deck.capacity}")
            timings.append(measure(deck, program, arithmetic, 0.3 if arguments.quick else 2))
    sys.stdout.write(report(timings))
    return 0 if all(timing.identical for timing in timings) else 1
