# Three made-up providers. North's mill is the quickest and the cheapest.
timezone: Europe/Madrid
currency: EUR
machines:
  - id: North_mill
    provider: North
    services: {milling: 0.8}
    hourly_rate: 60
    setup: 20
    when_closed: pause
    shifts: &weekdays
      weekly: [{days: mon-fri, start: "08:00", end: "16:00"}]
  - id: South_mill_1
    provider: South
    services: {milling: 1.0}
    hourly_rate: 72
    setup: 20
    when_closed: pause
    shifts: *weekdays
  - id: South_mill_2
    provider: South
    services: {milling: 1.0}
    hourly_rate: 80
    setup: 20
    when_closed: pause
    shifts: *weekdays
  - {id: South_lathe, provider: South, services: {turning: 1.0}, hourly_rate: 55, setup: 20, shifts: *weekdays}
  - {id: West_booth, provider: West, services: {painting: 1.0}, hourly_rate: 45, setup: 30, shifts: *weekdays}
transport:
  North: {South: 60, West: 40}
  South: {South: 5, West: 50}
