"""The compiled loop for rare-event simulation: importance sampling with splitting and Russian roulette.

The loop runs the same code for the model as standard Monte Carlo. Each replication simulates one ordinary
history, the nominal path, which enters no estimate itself. The state space is partitioned into cells, and the
cells in which the nominal path spends most of its steps are called common. At each step from a common cell, a
copy of the state starts a branch with weight 1. A branch adds its events and its time, multiplied by its
weight, to totals called scores. It ends when it is back in a common cell. Two methods take branches to the
rare event, and neither changes the expected score:

- Forced transitions, a form of importance sampling: an unlikely transition is made to happen in a child
  branch, whose weight is multiplied by the transition's probability. The parent's own step is dropped if it
  makes that transition by chance, so nothing counts twice. `branching` does this for clocks.
  `forced_choices` follows several results of the random choices within an instant (a time at which clocks
  expire), each with its weight.
- Splitting and Russian roulette with weight windows: a branch is copied or ended at random, according to its
  weight and the importance of its cell (see `cells`). The importance is proportional to the score that can be
  expected from the cell, and a pilot run estimates it.

`loop` is the main loop, `machine` declares its state, and `snapshots` stores the waiting branches. `timers`,
`stages` and `hazards` find a state's cell and draw its clocks' remaining times again at each step, so that
the copies of a branch differ. `scoring` adds up the scores, and `exploring` guides a pilot run. See also
docs/background/rare-events.md.

References
----------
Nicola, V. F., Shahabuddin, P. and Nakayama, M. K. (2001). Techniques for fast simulation of models of highly
    dependable systems. IEEE Transactions on Reliability 50(3).
Booth, T. E. (1985). A Sample Problem for Variance Reduction in MCNP. Report LA-10363-MS, Los Alamos National
    Laboratory.
"""
