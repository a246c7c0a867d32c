# The week's orders as they stand on Monday morning. Register network.yaml as "week" first.
id: monday
start: 2025-01-13 08:00
network: week
options: {time_objective: weighted_tardiness, cost_objective: price, time_limit: 2}
orders:
  - id: brackets
    customer: Acme
    parts: 40
    lot_size: 10
    operations: [{service: milling, minutes: 24}, {service: painting, minutes: 6, wait_after: 120}]
    transport: &near-north {North: 30, South: 90, West: 40}
    due: 2025-01-16 16:00
  - id: housings
    customer: Borealis
    parts: 12
    lot_size: 4
    operations: [{service: milling, minutes: 75}]
    transport: {North: 80, South: 20}
    due: 2025-01-17 12:00
  - id: shafts
    customer: Cobalt
    parts: 24
    lot_size: 8
    operations: [{service: milling, minutes: 40}]
    transport: *near-north
    due: 2025-01-17 16:00
  - id: duct
    customer: Acme
    parts: 1
    operations: [{service: printing, minutes: 1200}, {service: painting, minutes: 45}]
    transport: *near-north
    release: 2025-01-15 12:00
    due: 2025-01-16 12:00
