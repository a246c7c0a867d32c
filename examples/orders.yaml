# A request that names its network: register network.yaml as "workshops" first.
id: brackets
start: 2025-01-13 08:00
network: workshops
orders:
  - id: A
    customer: Acme
    parts: 2
    operations: [{service: milling, minutes: 90}, {service: drilling, minutes: 30}]
    transport: {North: 30, South: 150, West: 90}
