"""The seconds that one core takes for each unit of work. Counted clocks run on these, and so do estimates of time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkRates:
    candidate: float = 400e-9
    """Heads and tails of one stage on one machine."""
    load_step: float = 4e-9
    """One candidate in one round of the load bound."""
    lagrangian_step: float = 7e-9
    """The same, when it bounds cost."""
    count_variable: float = 12e-6
    """Building one variable of the count."""
    assignment_stage: float = 150e-6
    """Turning one stage's counts into routes."""
    linear_row: float = 8e-6
    """A row or column of a small linear program. Larger ones take more for each."""
    glop_second: float = 2.0
    """A second of GLOP's deterministic time."""
    cp_sat_second: float = 5.0
    """A second of CP-SAT's deterministic time."""
    cp_sat_solve: float = 0.002
    """Any solve, so that counted time always moves."""
    cp_sat_constraint: float = 5e-6
    """Loading one constraint, which CP-SAT does not count."""
    model_assignment: float = 150e-6
    """Building the exact model's variables for one job on one machine."""
    model_pair: float = 20e-6
    """Building a trip between two of those, or an arc of a machine's circuit."""
    search_step: float = 55e-9
    """A step as a solution counts them: about the timing of one job."""
    staffed_step: float = 170e-9
    """The same where jobs need crews or tools."""
    search_call: float = 82.5e-6
    """The Python around one call into compiled search."""
    flattened_mode: float = 2e-6
    """Making the arrays of a problem, for each of its modes."""
    listed_demand: float = 70e-9
    """Finding and taking one resource for one job of a priority list."""
    priced_candidate: float = 1e-9
    """One candidate at one completion time, in one round of the bound on a sum over orders."""
    packing_step: float = 20e-9
    """A step as a packing counts them: about one job of a bin looked at."""
    packing_call: float = 200e-6
    packing_candidate: float = 100e-9
    """Listing what one stage can do on one machine."""
    packing_job: float = 600e-9
    """Putting one job into an empty packing."""
    calendar: float = 20e-6
    """Adding up one machine's free time in one period."""
    published_job: float = 12e-6
    """Checking and writing one job of a result."""


RATES = WorkRates()
