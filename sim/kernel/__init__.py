"""The kernel: a discrete-event simulator that Numba compiles to machine code.

The kernel reads a model as tables of numbers, so one compilation serves every model of a kind (a format of
model: "repair", "replacement", "mmap" or "rules"). The tables and the state of the simulation are fields of
one structure, the machine, which compiled functions take as their first argument `m`.

- `machine` declares the fields, `setup` and `rows` fill them, and `driver` compiles and calls a loop.
- `loop` is the loop of standard Monte Carlo. It uses `clocks`, `short_list` and `instants` for the list of
  future events, `draws`, `normal_tail` and `special` for random numbers, and `events`, `recording` and
  `time_integrals` for the results.
- `rare` is a second loop, for rare-event simulation. `rare_runs` fills its machine and calls it.
- `kinds` holds the rules of each kind of model, and `hooks` says what a kind must provide.
- `memory`, `compiling`, `libraries`, `caching` and `processor` adapt Numba. They know nothing of reliability.
"""

from standbysim.model.base import KINDS, Model
from standbysim.model.distributions import Array
from standbysim.sim.kernel.driver import compiled_loop, run_to_end
from standbysim.sim.kernel.setup import build_machine
from standbysim.sim.record import Plan, Record, Streams


def prepare(model: Model | None = None) -> None:
    """Compile the standard loop for the model's kind, or load it from the cache on disk.

    Without a model, do so for both loops (standard and rare-event) of every kind.
    """
    if model:
        compiled_loop(model.kind, rare=False)
        return
    for kind in KINDS:
        compiled_loop(kind, rare=False)
        compiled_loop(kind, rare=True)


def run(model: Model, plan: Plan, streams: Streams, warm_ups: Array) -> Record:
    """Simulate one replication for each random stream, after the matching warm-up time.

    The compiled code releases Python's global interpreter lock, so several threads can call this at once.
    """
    record = Record.blank(plan, len(streams))
    run_to_end(build_machine(model, plan, streams, warm_ups, record), model, plan, rare=False)
    return record
