"""The figures in the guide to prices and terms are what the solver finds."""

from maas_checker import check_result
from maas_producer.cli.common import with_options
from maas_producer.formats import read_request
from maas_worker.sweep.local import solve_locally
from tests.support.manual import code_blocks


def test_the_example_declines_the_spares_and_trades_lateness_against_price():
    parsed = read_request(code_blocks("prices-and-terms.md", "yaml")[0].encode())
    result = solve_locally(with_options(parsed.request, time_limit=120), workers=1)
    assert not parsed.warnings and not check_result(parsed.request, result)
    assert [each.order for each in result.declined] == ["spares"]
    levers = [each.metrics.orders["levers"] for each in result.alternatives]
    assert [(each.price, f"{each.completion:%H:%M}") for each in levers] == [(21126, "14:00")] * 2
    flanges = [{job.provider for job in each.jobs if job.order == "flanges"} for each in result.alternatives]
    assert flanges == [{"Cedar"}, {"Alder"}]
    assert [each.metrics.late_orders for each in result.alternatives] == [0, 1]
