# Three customers' orders. The rush order may be declined. Register network.yaml as "market" first.
id: offer
start: 2025-01-13 08:00
network: market
options: {time_objective: weighted_tardiness, cost_objective: price, time_limit: 2, variants: []}
orders:
  - id: flanges
    customer: Acme
    parts: 60
    lot_size: 20
    operations: [{service: milling, minutes: 18}, {service: painting, minutes: 5}]
    due: 2025-01-16 16:00
  - id: shafts
    customer: Borealis
    parts: 30
    lot_size: 10
    operations: [{service: turning, minutes: 42}, {service: painting, minutes: 9}]
    due: 2025-01-16 12:00
  - id: rush
    customer: Cobalt
    optional: true
    parts: 10
    lot_size: 10
    operations: [{service: milling, minutes: 45}, {service: painting, minutes: 12}]
    deadline: 2025-01-13 14:00
