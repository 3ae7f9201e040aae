"""The kernel's code for the kind "rules", in which the user writes the clocks, formulas and scripts.

The user's rules are translated into a program of simple instructions, which work on an array of numbers
called registers. Numba compiles only the interpreter of these instructions, so a new model needs no
compilation.

- In Python, `translator` turns the syntax tree into a `program` with the instruction set of `codes`.
  `linking` and `dependencies` find which formulas read which variables. `tables` and `age_tables` fill the
  structure that holds the program and the state, which `machine` declares.
- In compiled code, `rules` simulates one instant: a time at which one or more clocks expire. It uses
  `interpreter`, `scripts`, `tasks`, `lists` and `basics` to run the program, and `copies`, `counted` and
  `timed` for the clocks. `memo` and `single` are short cuts that give the same results. `rounding` forgives
  rounding errors.
- `aged` and `real_values` give scripts ages, the time and samples. `remaining_life` and `phase_at_age` draw
  the future of a copy that starts at an age.
- `host_callbacks` does in Python what compiled code cannot do, with the help of `reachable_events`.
- `rare_events` describes the state to rare-event simulation.
"""

from standbysim.sim.kernel.hooks import Kind
from standbysim.sim.kernel.kinds.rules import host_callbacks, machine, rare_events, rules, tables

KIND = Kind(
    machine=machine.RulesMachine,
    model_members=tables.model_members,
    plan_members=tables.plan_members,
    begin=rules.begin,
    step=rules.step,
    was_silent=rules.was_silent,
    write_variables=rules.write_variables,
    may_occur=rules.may_occur,
    host_callback=host_callbacks.serve,
    rare_machine=rare_events.RareRulesMachine,
    rare_members=rare_events.rare_members,
    list_clocks=rare_events.list_clocks,
    rare_variants=rare_events.VARIANTS,
)
