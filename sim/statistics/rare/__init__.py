"""Estimate measures of rare events, which standard Monte Carlo would almost never observe.

The method is importance sampling (forced transitions) with splitting and Russian roulette by weight windows.
Each replication gives scores: totals, such as downtime, over its weighted histories. A query is a measure at
one time. `sim/kernel/rare` simulates the method, and this package plans the runs and evaluates them:

- `choosing` decides which queries need the method, and `targets` says what must be scored for each.
- `running` sets up an experiment for each group of queries, with its warm-up.
- `pilot` explores the state space in `rounds`, and `cell_chain` computes the importances from its steps.
  `racing` refines its partition for an event that is a race against a deadline or a finite time.
- `experiment` runs replications until the intervals are narrow enough.
- `estimates` turns the scores into confidence intervals, and checks their effective sample size.

docs/background/rare-events.md describes the method and its limits.
"""
