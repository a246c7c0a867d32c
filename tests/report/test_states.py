"""A run's page follows it from offer to hold to booking, through a real service."""

import html
import re
import shlex
from uuid import uuid4

from maas_schemas import Network
from tests.support.requests import machine, order, request
from tests.support.stack import PATIENCE


def test_the_commands_on_a_customers_page_answer_its_offer_and_its_hold(stack):
    run = f"deal {uuid4().hex[:8]}"
    stack.client.put_network(run, Network(machines=[machine("M1", hourly_rate=60)]))
    asked = request(orders=[order("A", customer="Acme & Co")], id=run, network=run)
    stack.client.wait(stack.client.submit(asked), PATIENCE)

    def page():
        text = stack.maas("report", run, "--customer", "Acme & Co").stdout
        commands = (html.unescape(re.sub("<.*?>", "", code)) for code in re.findall("<code>maas (.*?)</code>", text))
        return re.search(r'class="status (\w+)', text)[1], {words[0]: words for words in map(shlex.split, commands)}

    state, answers = page()
    assert (state, stack.maas(*answers["hold"], "--confirm").returncode) == ("offer", 0)
    assert stack.maas("confirm", run, "--provider", "North").returncode == 0
    state, answers = page()
    assert (state, stack.maas(*answers["confirm"]).returncode) == ("held", 0)
    assert page() == ("booked", {})
