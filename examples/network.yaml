# Three made-up providers. A job takes its nominal minutes times the machine's rate for the service.
machines:
  - id: North_1
    provider: North
    services: {milling: 1.0, drilling: 0.8}
    shifts: &two-shifts
      weekly: [{days: mon-sun, start: "06:00", end: "22:00"}]
  - id: North_2
    provider: North
    services: {turning: 1.0, grinding: 1.2}
    shifts: *two-shifts
  - id: South_1
    provider: South
    services: {milling: 0.7, turning: 0.9}
    shifts: &day-shift
      weekly: [{days: mon-sun, start: "08:00", end: "16:00"}]
  - id: South_2
    provider: South
    services: {drilling: 0.6, grinding: 0.8}
    shifts: *day-shift
  - id: West_1
    provider: West
    services: {milling: 1.3, drilling: 1.1, turning: 1.4}
transport:
  North: {North: 10, South: 180, West: 120}
  South: {South: 10, West: 150}
