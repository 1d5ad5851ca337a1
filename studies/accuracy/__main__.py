"""Prints the tables of docs/accuracy.md, and draws its pictures into docs/figures."""

from studies.accuracy import contacts, manufactured, self_convergence, sweep, viscosity
from studies.product import run_parts

PARTS = {
    "digits": manufactured.digits,
    "map": manufactured.error_map,
    "levels": manufactured.levels,
    "convergence": self_convergence.tables,
    "sweep": sweep.tallied(sweep.separated_table, sweep.gaps_table, contacts.table),
    "gaps": sweep.tallied(sweep.gaps_table),
    "contacts": sweep.tallied(contacts.table),
    "viscosity": viscosity.curve,
}
run_parts(__doc__, PARTS, optional=["gaps", "contacts"])
