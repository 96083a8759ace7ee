"""Export a model as SBML Level 3, by running its own equations on formulas in place of numbers."""

import csv
import html
import re
from collections import Counter
from dataclasses import dataclass
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hivrepro import checks
from hivrepro.checks import Values
from hivrepro.engine import states
from hivrepro.engine.parameters import (
    PEOPLE,
    PEOPLE_PER_YEAR,
    PURE,
    YEAR,
    Unit,
    entries,
    numbered,
    specs,
)
from hivrepro.engine.stacks import unchecked_copy
from hivrepro.integration import FLOOR
from hivrepro.models.base import Model

MAX_PARAMETERS = 500
MAX_SPECIES = 200
_SECONDS_A_YEAR = 31_557_600
_XHTML = "http://www.w3.org/1999/xhtml"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHORT = 30  # characters in a part of a formula that is repeated, rather than named


def _unit_name(unit: Unit) -> str:
    parts = [
        "per_" * (power < 0) + name + (str(abs(power)) if abs(power) > 1 else "")
        for name, power in zip(("people", "year"), unit, strict=True)
        if power
    ]
    return "_".join(parts) or "dimensionless"


@dataclass(frozen=True, eq=False)
class _Formula:
    """A name or a number, or an operation: a template with a gap for each operand."""

    template: str
    unit: Unit
    operands: tuple["_Formula", ...] = ()

    def __add__(self, other: Any) -> Any:
        return _operation(self, "+", other)

    def __radd__(self, other: Any) -> Any:
        return _operation(other, "+", self)

    def __sub__(self, other: Any) -> Any:
        return _operation(self, "-", other)

    def __rsub__(self, other: Any) -> Any:
        return _operation(other, "-", self)

    def __mul__(self, other: Any) -> Any:
        return _operation(self, "*", other)

    def __rmul__(self, other: Any) -> Any:
        return _operation(other, "*", self)

    def __truediv__(self, other: Any) -> Any:
        return _operation(self, "/", other)

    def __rtruediv__(self, other: Any) -> Any:
        return _operation(other, "/", self)

    def __pow__(self, power: Any) -> "_Formula":
        if isinstance(power, _Formula):  # which has a meaning only for a pure number
            return _Formula("({} ^ {})", PURE, (self, power))
        people, years = self.unit
        return _Formula(f"({{}} ^ {power} dimensionless)", (power * people, power * years), (self,))

    def __neg__(self) -> "_Formula":
        return _Formula("(-{})", self.unit, (self,))

    def __abs__(self) -> "_Formula":
        return _Formula("abs({})", self.unit, (self,))

    def exp(self) -> "_Formula":
        return _Formula("exp({})", PURE, (self,))


_Formulas = dict[str, _Formula]


def _as_formula(value: Any, unit: Unit) -> _Formula:
    """A formula as it is, or a number as a formula with the given unit."""
    if isinstance(value, _Formula):
        return value
    return _Formula(f"{float(value)!r} {_unit_name(unit)}", unit)


def _operation(left: Any, symbol: str, right: Any) -> Any:
    """Add, subtract, multiply or divide two formulas, or a formula and a number."""
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return NotImplemented  # NumPy then applies the operator entry by entry
    formula, other = (left, right) if isinstance(left, _Formula) else (right, left)

    # Leave out what adds 0 or multiplies by 1, and what 0 wipes out.
    if (symbol == "+" and other == 0) or (symbol == "*" and other == 1):
        return formula
    if (symbol == "*" and other == 0) or (symbol == "/" and left == 0):
        return 0

    # A number that is added has the formula's unit, and a factor has none.
    unit_of_number = formula.unit if symbol in "+-" else PURE
    left = _as_formula(left, unit_of_number)
    right = _as_formula(right, unit_of_number)
    power_of_right = {"+": 0, "-": 0, "*": 1, "/": -1}[symbol]
    people = left.unit[0] + power_of_right * right.unit[0]
    years = left.unit[1] + power_of_right * right.unit[1]
    return _Formula(f"({{}} {symbol} {{}})", (people, years), (left, right))


def _symbols(names: list[str], shape: tuple[int, ...], unit: Unit) -> Any:
    return np.array([_Formula(name, unit) for name in names], dtype=object).reshape(shape)[()]


def _starts(model: Model, equations: Model) -> _Formulas:
    """The parts of the default start that depend on the parameters."""
    method = equations.initial_state if model._starts_at_initial_state else equations._initial
    try:
        start = method()
        by_name = hasattr(start, "keys")
        starts = dict(start) if by_name else dict(zip(model.compartments, start, strict=True))
    except (TypeError, ValueError, AttributeError):  # it does more than arithmetic
        checks.warn(
            f"{type(model).__name__}'s start cannot be written as a formula, so it will not follow "
            "an edited parameter. Give initial, to say that numbers will do"
        )
        return {}
    return {key: start for key, start in starts.items() if isinstance(start, _Formula)}


def _formulas(model: Model, with_start: bool) -> tuple[_Formulas, _Formulas, _Formulas]:
    """Each compartment's rate of change; any start that is a formula; and the named terms."""
    symbols = {}
    for name, spec in specs(model).items():
        shape = np.shape(getattr(model, name))
        symbols[name] = _symbols(numbered(name, *shape), shape, spec.unit)
    equations = unchecked_copy(model, symbols)
    y = _symbols(model.compartments, (-1,), PEOPLE)
    try:
        force = equations._force(y.copy())
        slopes = states.in_order(model, equations._derivative(y.copy(), force), "_derivative")
        infected, mixing = equations._totals(y)
    except (TypeError, AttributeError) as error:
        raise ValueError(
            f"{type(model).__name__}'s equations cannot be written as formulas. For export they "
            "may use only arithmetic, abs, np.exp, sums and dot, and np.zeros_like for new arrays"
        ) from error
    rates = {
        name: _as_formula(slope, PEOPLE_PER_YEAR)
        for name, slope in zip(model.compartments, slopes, strict=True)
    }
    terms = dict(zip(numbered("force", *np.shape(force)), np.ravel(force), strict=True))
    terms["infected"] = infected * _Formula("1 dimensionless", PURE)  # even if it is one species
    terms["fraction_infected"] = infected / (mixing + FLOOR)
    return rates, _starts(model, equations) if with_start else {}, terms


def _uses(formulas: list[_Formula]) -> Counter[_Formula]:
    """How often each part of these formulas is used."""
    uses: Counter[_Formula] = Counter()
    while formulas:
        formula = formulas.pop()
        uses[formula] += 1
        if uses[formula] == 1:
            formulas += formula.operands
    return uses


class _File:
    """An SBML document that is being filled with one model."""

    def __init__(self, libsbml: Any, model: Model, name: str) -> None:
        self.libsbml = libsbml
        self.document = libsbml.SBMLDocument(3, 2)
        units = {"TimeUnits": "year", "SubstanceUnits": "people"}
        self.sbml = self.add("Model", self.document, Id=type(model).__name__, Name=name, **units)
        kinds = [kind.__name__ for kind in type(model).__mro__]
        table = (resources.files("hivrepro") / "symbols.csv").read_text(encoding="utf-8")
        self.meanings = {
            k: text for kind, k, text in csv.reader(table.splitlines()) if kind in kinds
        }

    def add(self, kind: str, parent: Any = None, **attributes: Any) -> Any:
        """Add an element, by default to the model. libsbml would report a fault only by a code."""
        element = getattr(parent or self.sbml, f"create{kind}")()
        for attribute, value in attributes.items():
            if attribute == "Math":
                value = self.libsbml.parseL3Formula(value)
            if getattr(element, f"set{attribute}")(value) != self.libsbml.LIBSBML_OPERATION_SUCCESS:
                raise RuntimeError(f"libsbml refused the {attribute} of a {kind}: {value!r}")
        return element

    def add_symbol(self, kind: str, symbol: str, **attributes: Any) -> None:
        """Add a species or a parameter, with a name that says in words what it stands for."""
        pattern = re.sub(r"_\d+", "_#", symbol)
        indices = re.findall(r"_(\d+)", symbol)
        meaning = self.meanings.get(pattern, symbol).format(*indices)
        self.add(kind, Id=symbol, Name=meaning, **attributes)

    def add_unit(self, unit: Unit) -> None:
        """Define a unit, in items and seconds."""
        definition = self.add("UnitDefinition", Id=_unit_name(unit))
        bases = (self.libsbml.UNIT_KIND_ITEM, 1), (self.libsbml.UNIT_KIND_SECOND, _SECONDS_A_YEAR)
        for (kind, size), power in zip(bases, unit, strict=True):
            if power:
                self.add("Unit", definition, Kind=kind, Exponent=power, Scale=0, Multiplier=size)

    def add_quantities(self, model: Model, state: Values) -> None:
        """Add a species for each of the model's compartments, and its parameters."""
        space = {"Size": 1, "SpatialDimensions": 3, "Units": "dimensionless", "Constant": True}
        self.add("Compartment", Id="population", **space)
        flags = {"HasOnlySubstanceUnits": True, "BoundaryCondition": False, "Constant": False}
        for key, amount in zip(model.compartments, state.tolist(), strict=True):
            self.add_symbol("Species", key, Compartment="population", InitialAmount=amount, **flags)
        for key, (field, index) in entries(model).items():
            value = np.array(getattr(model, field))[index]
            unit = specs(model)[field].unit
            self.add_symbol("Parameter", key, Value=value, Units=_unit_name(unit), Constant=True)

    def add_equations(self, model: Model, with_start: bool) -> None:
        """Add the rules, and define every unit."""
        rates, starts, terms = _formulas(model, with_start)
        totals = [terms[key] for key in states.TOTALS]
        uses = _uses([*rates.values(), *totals, *starts.values()])
        names = {formula: key for key, formula in terms.items()}
        written = set()

        def write(formula: _Formula) -> str:
            if formula in written:
                return names[formula]
            text = formula.template.format(*[write(operand) for operand in formula.operands])
            # A long part that is used twice is written once, under a name of its own.
            if formula not in names and (uses[formula] == 1 or len(text) <= _SHORT):
                return text
            written.add(formula)
            name = names.setdefault(formula, f"term_{len(written)}")
            self.add_symbol("Parameter", name, Units=_unit_name(formula.unit), Constant=False)
            self.add("AssignmentRule", Variable=name, Math=text)
            return name

        for key, formula in rates.items():
            self.add("RateRule", Variable=key, Math=write(formula))
        for formula in totals:
            write(formula)
        for key, formula in starts.items():
            self.add("InitialAssignment", Symbol=key, Math=write(formula))
        units = {formula.unit for formula in uses} | {s.unit for s in specs(model).values()}
        for unit in sorted({PEOPLE, YEAR, *units} - {PURE}):
            self.add_unit(unit)


def _printable(name: str) -> str:
    if found := _NOT_IN_XML.search(name):
        checks.warn(f"name holds {found[0]!r}, which XML forbids, so it is written as a space")
    return _NOT_IN_XML.sub(" ", name)


def _protected(text: str) -> str:
    """Escape each ampersand, since libsbml would write one that starts "&amp;" as it stands."""
    return text.replace("&", "&amp;")


def to_sbml(
    model: Model,
    path: str | PathLike[str] | None = None,
    initial: Values = None,
    *,
    name: str | None = None,
    notes: str = "",
) -> str:
    """Return a model as SBML Level 3 Version 2, and write it to `path` if that is given.

    Each compartment becomes a species with a rate rule, and each entry of `model.parameters()` a
    parameter of the same name that can be edited. The file also computes `infected`,
    `fraction_infected` and the forces of infection, `force` or `force_i`. Each symbol's SBML name
    says what it means. Time is in years.

    `initial` is as in `Model.simulate`. By default the start is a formula, and follows an edit to a
    parameter such as `seed` or `S0`; a start that you give is stored as numbers. `name` is the
    model's title, and `notes` is plain text about it, with a line to each paragraph.

    `ClosureSI` and `DistributedSI` cannot be exported. A file for `RiskClasses` grows with the
    square of the number of classes, and beyond about twenty a simulator is slow to load it.

    This needs the optional extra `sbml`, which installs python-libsbml.
    """
    try:
        import libsbml
    except ImportError:
        raise ImportError("to_sbml needs python-libsbml: pip install python-libsbml") from None
    if not isinstance(model, Model) or not model._is_ode:
        raise ValueError(
            "model must be a DifferentialInfectivity, StagedProgression, Michigan, SocialContext, "
            f"RiskClasses or DSSP; got {type(model).__name__}"
        )
    if not isinstance(path, str | PathLike | None):
        raise ValueError(f"path must be a file name, or None; got {type(path).__name__}")
    if not isinstance(name, str | None) or not isinstance(notes, str):
        raise ValueError(f"name and notes must be text; got {name!r:.60} and {notes!r:.60}")
    parameters = model.parameters()
    state = states.as_state(model, initial)
    states.warn_of_start([model], state)
    if len(parameters) > MAX_PARAMETERS or len(state) > MAX_SPECIES:
        raise ValueError(
            f"model has {len(state)} compartments and {len(parameters)} parameters; "
            f"export allows {MAX_SPECIES} and {MAX_PARAMETERS}"
        )

    file = _File(libsbml, model, _protected(_printable(name or type(model).__name__)))
    paragraphs = "".join(f"<p>{html.escape(_protected(line))}</p>" for line in notes.splitlines())
    if notes and file.sbml.setNotes(f'<body xmlns="{_XHTML}">{paragraphs}</body>'):
        raise ValueError(f"notes must be printable text; got {notes!r:.60}")
    file.add_quantities(model, state)
    file.add_equations(model, with_start=initial is None)
    text = str(libsbml.writeSBMLToString(file.document))
    if path is not None:
        Path(path).write_text(text, encoding="utf-8")
    return text
