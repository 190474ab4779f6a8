"""The part of the prover that a `proved` rests on. Nothing here imports the search, whose output is only a proposal.

Read in this order: `paths`, `neighbours`, `clauses`, `distributions`, `couplings`, `budgets`, `check`. `smtlib`,
`scans` and `solver` talk to Z3. Each variable that is made here is a `build.auxiliary`, which no program can name.
"""
