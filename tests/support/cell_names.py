"""Which names each cell of a notebook binds, and which it reads from other cells."""

import ast
import builtins
import re
import symtable

#: What a reader may well type while trying something out. No cell may lean on any of these.
SCRATCH = set(
    """alpha beta gamma delta epsilon zeta eta theta lam rho sigma tau phi omega
    model models run runs result results data frame values value table rows counts times years
    start fig axes curve curves peak guess seed name kind total rate rates""".split()  # noqa: SIM905
)
#: Short names that every reader knows not to use.
CUSTOMARY = {"np", "pd", "hr"}


def _global_reads(scope):
    names = {s.get_name() for s in scope.get_symbols() if s.is_referenced() and s.is_global()}
    return names.union(*map(_global_reads, scope.get_children()))


def binds(source):
    symbols = symtable.symtable(source, "cell", "exec").get_symbols()
    return {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}


def reads(source):
    """The names that a cell needs and does not bind."""
    return (
        _global_reads(symtable.symtable(source, "cell", "exec")) - binds(source) - {*dir(builtins)}
    )


def shared(sources):
    """The names that pass between cells, including those that a shared function looks up."""
    names = set().union(*map(reads, sources))
    scopes = [symtable.symtable(source, "cell", "exec") for source in sources]
    functions = [child for scope in scopes for child in scope.get_children()]
    while True:
        used = [_global_reads(function) for function in functions if function.get_name() in names]
        more = set().union(*used) - names - {*dir(builtins)}
        if not more:
            return names
        names |= more


def faults(sources, parameters=()):
    """Each shared name must be bound in one cell, and be a word that a reader would not reuse.

    The `parameters`, which papermill sets, keep the paper's symbols.
    """
    found, bound = [], [binds(source) for source in sources]
    for name in sorted(shared(sources) - CUSTOMARY):
        cells = sum(name in names for names in bound)
        if cells != 1:
            found.append(f"{name} is bound in {cells} cells")
        if name not in parameters and (name in SCRATCH or not re.search("[A-Za-z]{3}", name)):
            found.append(f"{name} is a name that a reader may reuse")
    return found


def followers(sources, origin):
    """The positions of the cells that read the names in `origin`, directly or through others."""
    origin, positions = set(origin), []
    for position, source in enumerate(sources):
        if reads(source) & origin:
            positions.append(position)
            origin |= binds(source)
    return positions


def following_functions(sources):
    """The functions that read the global `inputs`, directly or through other functions."""
    statements = [line for source in sources for line in ast.parse(source).body]
    functions = [line for line in statements if isinstance(line, ast.FunctionDef)]
    return {functions[i].name for i in followers(list(map(ast.unparse, functions)), ["inputs"])}
