"""Which sheet holds what: by a mapping, by its name, or by its headers."""

from collections.abc import Iterator, Sequence

from maas_producer.formats.sheets import columns
from maas_producer.formats.sheets.cells import is_time_of_day, text_of
from maas_producer.formats.sheets.columns import CHANGES, LAYOUTS, MACHINES, ORDERS, ROUTINGS, TIMES, Layout
from maas_producer.formats.sheets.grid import Grid
from maas_producer.formats.sheets.heading import Heading
from maas_producer.formats.sheets.log import Log
from maas_producer.formats.sheets.mapping import Guide, name_key
from maas_producer.formats.sheets.unread import is_for_people, unread_sheet
from maas_schemas.faults import invalid, quote, suggestion

_FEWEST_HEADERS = 2
_BY_NAME_ALONE = (columns.HOLIDAYS, columns.WINDOWS, columns.DOWN, columns.OVERTIME)
"""Their headers do not tell them apart."""
_MATRICES = (columns.CHANGEOVERS, columns.TRANSPORT)


def has_times(heading: Heading) -> bool:
    return not heading.fields.isdisjoint(TIMES.split())


class Finder:
    """`for_replan` looks for a sheet of changes too."""

    def __init__(self, grids: Sequence[Grid], guide: Guide, log: Log, for_replan: bool = False) -> None:
        self._grids, self._guide, self._log, self._for_replan = grids, guide, log, for_replan
        self.found: dict[Layout, Grid] = {}
        self.unread: list[Grid] = []

    def find(self) -> None:
        """Raises InvalidInput if two sheets have the same claim to be read."""
        unnamed = [grid for grid in self._grids if not self._settle_by_name(grid)]
        claims = [claim for grid in unnamed if (claim := self._claim(grid))]
        for grid in unnamed:
            if layout := self._beside_the_core(grid, claims):
                self._assign(layout, grid, is_guess=True)
                claims = [claim for claim in claims if claim.grid is not grid]
        # The better claim is to be complete, and then to have a fitting name.
        ranks = {one: (self._is_complete(one), one.layout.may_be_named(one.grid.name)) for one in claims}
        claims.sort(key=ranks.__getitem__, reverse=True)
        self._find_routings(claims)
        taken: dict[Layout, Heading] = {}
        for claim in claims:
            grid, layout = claim.grid, claim.layout
            if grid in self.found.values():
                continue
            is_tie = layout in (ORDERS, MACHINES) and layout in taken and ranks[taken[layout]] == ranks[claim]
            if layout not in self.found or (is_tie and ranks[claim][0]):
                taken[layout] = claim
                self._assign(layout, grid, is_guess=layout is not ORDERS and layout is not MACHINES)
            else:
                self._log.account(grid).remark = f"{quote(self.found[layout].name)} is read as {layout.title}"
        self.unread = [grid for grid in unnamed if grid not in self.found.values()]
        for grid in self.unread:
            titles = (layout.title for layout in LAYOUTS if layout not in self.found)
            is_known = any(layout.title == grid.name for layout in LAYOUTS)
            unread_sheet(grid, "" if is_known else suggestion(grid.name, titles), self._log)

    def _settle_by_name(self, grid: Grid) -> bool:
        account, key = self._log.account(grid), name_key(grid.name)
        named = next((layout for layout in LAYOUTS if layout.is_named(grid.name)), None)
        if layout := self._guide.sheets.get(key, named):
            self._assign(layout, grid)
        elif key in self._guide.sheets:
            account.remark = "the mapping ignores it"
        elif grid.hidden or is_for_people(grid.name):
            account.remark = "it is hidden" if grid.hidden else "it is for people to read"
        return bool(layout or account.remark)

    def _beside_the_core(self, grid: Grid, claims: list[Heading]) -> Layout | None:
        """Sheets whose headers are much like those of machines or orders. Many systems call machines "Resources"."""
        others = {*self.found, *(one.layout for one in claims if one.grid is not grid and self._is_complete(one))}
        for layout in (columns.TOOLS, columns.RESOURCES, columns.PREVIOUS) if self._guide.may_guess(grid) else ():
            heading = Heading(grid, layout, self._guide)
            if layout in self.found or heading.missing or not grid.name:
                continue
            is_named = layout.may_be_named(grid.name)
            if layout is columns.RESOURCES and (not is_named or MACHINES.may_be_named(grid.name)):
                is_apart = MACHINES in others or "kind" in heading.fields
                is_named = is_apart and (is_named or ("skills" in heading.fields and not self._has_orders(grid)))
            if is_named:
                return layout
        return None

    def _assign(self, layout: Layout, grid: Grid, is_guess: bool = False) -> None:
        if (first := self.found.setdefault(layout, grid)) is not grid:
            message = f"{quote(first.name)} holds {layout.title.lower()} too; name only the one to read {layout.title}"
            raise invalid("duplicate_key", grid.name, message)
        self._log.account(grid).read_as = layout.title
        if is_guess:
            self._log.guesses[grid.name, None] = f"this sheet looks like {layout.title}"

    def _is_complete(self, heading: Heading) -> bool:
        return not heading.missing and (heading.layout is not ORDERS or has_times(heading))

    def _claim(self, grid: Grid) -> Heading | None:
        """The layout that the sheet has most headers of. A name such as Maintenance decides if it can."""
        best: tuple[tuple[bool, int, bool, bool], Heading] | None = None
        for layout in self._candidates(grid):
            heading, is_named = Heading(grid, layout, self._guide), layout.may_be_named(grid.name)
            fits = self._is_complete(heading) and self._is_plausible(heading, is_named)
            if layout in _MATRICES and is_named and not fits and not heading.fields & {"machine", "from", "to"}:
                return heading
            if layout is CHANGES and fits and heading.fields & {"change", "part"}:
                return heading  # A corrected export of jobs has more of the headers of orders.
            enough = heading.score >= _FEWEST_HEADERS or (fits and is_named)
            if enough and (fits or layout in (ORDERS, MACHINES)):
                may_be_orders = layout is ORDERS or (layout is MACHINES and best is not None and best[0][2])
                name_decides = fits and is_named and not may_be_orders
                rank = name_decides, max(heading.score, len(heading.fields)), fits, is_named
                best = (rank, heading) if best is None or rank > best[0] else best
        return best[1] if best else None

    def _candidates(self, grid: Grid) -> Iterator[Layout]:
        yield from (CHANGES, ORDERS, MACHINES) if self._for_replan else (ORDERS, MACHINES)
        if grid.name and self._guide.may_guess(grid):
            yield columns.SHIFTS
            yield from _MATRICES
            yield from (layout for layout in _BY_NAME_ALONE if layout.may_be_named(grid.name))

    def _is_plausible(self, heading: Heading, is_named: bool) -> bool:
        cells = {header.field: heading.sample(at) for at, header in heading.headers.items()}
        if heading.layout is columns.SHIFTS:
            in_words = all(isinstance(day, str) and not day[0].isdigit() for day in cells.get("days", ()))
            return in_words and all(map(is_time_of_day, cells.get("start", ())))
        if heading.layout in _MATRICES and not is_named:
            sources = set(map(text_of, cells.get("from", ())))
            others = (grid for grid in self._grids if grid is not heading.grid)
            machines = (grid for grid in others if not Heading(grid, MACHINES, self._guide).missing)
            places = {
                text_of(value) for grid in machines if not self._has_orders(grid) for row in grid.rows for value in row
            }
            return (heading.layout is columns.TRANSPORT) == (sources <= places and "machine" not in cells)
        return True

    def _has_orders(self, grid: Grid) -> bool:
        return has_times(Heading(grid, ORDERS, self._guide))

    def _find_routings(self, claims: list[Heading]) -> None:
        """Orders with no times have their operations on another sheet."""
        heads = [one for one in claims if one.layout is ORDERS and {"order", "parts"} <= one.fields]
        if ORDERS in self.found:
            heads = [Heading(self.found[ORDERS], ORDERS, self._guide)]
        head = next((one for one in heads if not has_times(one)), None)
        for claim in claims if head and ROUTINGS not in self.found else ():
            routing = Heading(claim.grid, ROUTINGS, self._guide)
            is_whole = ORDERS not in self.found and {"order", "parts"} <= claim.fields
            if (
                head
                and claim.layout is ORDERS
                and not routing.missing
                and not is_whole
                and self._guide.may_guess(claim.grid)
            ):
                self._assign(ORDERS, head.grid)
                self._assign(ROUTINGS, claim.grid, is_guess=True)
                return
