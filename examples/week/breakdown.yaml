# network.yaml, with North_mill down for most of Tuesday.
timezone: Europe/Madrid
currency: EUR
machines:
  - id: North_mill
    provider: North
    services: {milling: 1.0}
    hourly_rate: 84.5
    shifts: &weekdays
      weekly: [{days: mon-fri, start: "08:00", end: "16:00"}]
    when_closed: pause
    setup: 20
    down: [{start: 2025-01-14 10:00, end: 2025-01-14 16:00}]
  - {id: North_printer, provider: North, services: {printing: 1.0}, hourly_rate: 12,
     shifts: *weekdays, when_closed: run}
  - {id: South_mill, provider: South, services: {milling: 1.2}, hourly_rate: 58,
     shifts: *weekdays, when_closed: pause, setup: 20}
  - {id: West_booth, provider: West, services: {painting: 1.0}, hourly_rate: 45,
     shifts: *weekdays, setup: 30}
transport:
  North: {North: 10, South: 60, West: 40}
  South: {West: 50}
