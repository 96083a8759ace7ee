"""The rule for reading runs, over seeded chains of ordinary pandas operations.

Each row carries the parameters that made it in two columns, which the operations move with it.
"""

import io
import pickle
import random
import warnings

import numpy as np
import pandas as pd
import pytest

import hivrepro as hr

SP = hr.StagedProgression(beta=[0.2, 0.01, 0.08], gamma=[4, 0.125, 1], r=15, mu=0.04)
GROUPS = ["I_1", "I_2", "I_3"]
YEARS = range(0, 24, 4)
SETS = pd.DataFrame({"beta_1": [0.05, 0.3, 0.1], "later": [3.0, 5, 9]}, ["a", "b", "c"])


def with_truth(run, r, beta_1):
    return run.assign(true_r=r, true_beta=beta_1)


def swept(build):
    runs = hr.sweep(build, SETS, YEARS, changes={8: {"r": "later"}})
    own = SETS.loc[runs.index.get_level_values("set")]
    r = np.where(runs.index.get_level_values("year") < 8, 15, own.later)
    return with_truth(runs, r, own.beta_1.to_numpy())


CHANGED = SP.simulate(YEARS, changes={8: {"r": 5, "beta_1": 0.1}})
RUNS = [
    with_truth(SP.simulate(YEARS), 15.0, 0.2),
    with_truth(CHANGED, *np.where(CHANGED.index < 8, [[15], [0.2]], [[5], [0.1]])),
    swept(SP),
    swept(lambda beta_1: SP.replace(beta_1=beta_1)),
]
OTHER = with_truth(SP.replace(r=7).simulate([30, 40]), 7.0, 0.2)


def on_states(edit):
    return lambda x, _: x.assign(**edit(x[SP.compartments]))


def one_label(x, rng):
    return x.loc[rng.choice(x.index)[0]] if x.index.nlevels > 1 else x.loc[[rng.choice(x.index)]]


def peaks(x, _):
    group = x.index.get_level_values(0)
    return x[x.infected == x.infected.groupby(group).transform("max")]


def as_text(x, _):
    return pd.read_csv(io.StringIO(x.to_csv(index=False)))


#: These keep each row as it was, and its labels.
HARMLESS = {
    "sample": lambda x, rng: x.sample(frac=0.7, random_state=rng.randrange(99)),
    "resample": lambda x, rng: x.sample(len(x), replace=True, random_state=rng.randrange(99)),
    "head": lambda x, rng: x.head(rng.randint(1, 8)),
    "reverse": lambda x, _: x.iloc[::-1],
    "sort": lambda x, _: x.sort_values("infected"),
    "filter": lambda x, _: x[x.infected >= x.infected.median()],
    "peaks": peaks,
    "swap levels": lambda x, _: x.swaplevel() if x.index.nlevels > 1 else x,
    "new column": lambda x, _: x.assign(share=x.S / 2),
    "reorder columns": lambda x, _: x[sorted(x)],
    "rejoin": lambda x, _: pd.concat([x.iloc[1:], x.iloc[:1]]) if len(x) > 1 else x,
    "pickle": lambda x, _: pickle.loads(pickle.dumps(x)),
}
#: These lose labels, the record or the numbers themselves.
RISKY = {
    "one label": one_label,
    "drop labels": lambda x, _: x.reset_index(drop=True),
    "labels to columns": lambda x, _: x.reset_index(drop=not x.index.names[0]),
    "drop a level": lambda x, rng: x.droplevel(rng.randrange(2)) if x.index.nlevels > 1 else x,
    "scale": on_states(lambda y: 1024 * y),
    "round": on_states(lambda y: y.round(5) + 1e-5),
    "edit S": on_states(lambda y: y[["S"]] / 2),
    "join": lambda x, _: x.merge(pd.DataFrame({"true_r": x.true_r.unique()})),
    "append": lambda x, _: pd.concat([x, OTHER], ignore_index=True),
    "splice": lambda x, _: x.reset_index(drop=True).combine_first(OTHER),
    "text": as_text,
}
EDITS = {"scale", "round", "edit S"}


def caused(table, r, beta_1):
    """The new infections that each stage causes, written out."""
    beta = np.column_stack(np.broadcast_arrays(beta_1 * np.ones(len(table)), 0.01, 0.08))
    I = table[GROUPS].to_numpy()
    exposed = r * table.S.to_numpy() / (table.S.to_numpy() + I.sum(1))
    return exposed[:, None] * beta * I


def heard(read, table):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = read(table)
    assert result.index.equals(table.index) and np.isfinite(result.to_numpy()).all()
    return result.to_numpy(), [w for w in seen if w.category is UserWarning]


def check_chain(seed, operations):
    rng = random.Random(seed)
    table = rng.choice(RUNS)
    chain = rng.sample(sorted(operations), rng.randint(1, 4))
    for name in chain:
        table = operations[name](table, rng)
    true = caused(table, table.true_r.to_numpy(), table.true_beta.to_numpy())
    answers = [(SP.incidence, true.sum(1)), (SP.relative_impact, true / true.sum(1)[:, None])]
    for read, right in answers:
        found, warned = heard(read, table)
        assert warned or np.allclose(found, right, rtol=1e-9, atol=0), (seed, chain)
        if set(chain) <= set(HARMLESS):
            assert not warned, (seed, chain)
        if chain[-1] in EDITS:
            assert warned, (seed, chain)


@pytest.mark.parametrize(("operations", "count"), [(HARMLESS, 25), (HARMLESS | RISKY, 100)])
def test_a_chain_is_read_rightly_or_warned_of_and_never_refused(operations, count):
    for seed in range(count):
        check_chain(seed, operations)
