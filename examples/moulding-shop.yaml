# A made-up moulding shop: four presses, four kinds of mould, a day and a night crew, and two setters.
id: moulding
start: 2026-03-02 06:00
timezone: Europe/Madrid
options: {time_objective: weighted_tardiness, cost_objective: price, time_limit: 3}

network:
  currency: EUR
  machines:
    - &press
      id: Press 80 t
      provider: Moulding shop
      services: {small moulding: 1}
      hourly_rate: 38
      shifts: {weekly: [{days: mon-fri, start: "06:00", end: "06:00"}]}   # Round the clock, until Saturday morning.
      when_closed: pause
      setup: 60                                                           # To change a mould.
      needs: [{skill: setter, during: setup}, {skill: operator, during: work}]
    - {<<: *press, id: Press 120 t, services: {small moulding: 0.9}, hourly_rate: 46}
    - &large
      <<: *press
      id: Press 250 t
      services: {small moulding: 1, large moulding: 1}
      hourly_rate: 62.5
      setup: 90
      needs: [{skill: crane setter, during: setup}, {skill: operator, during: work}]
    - {<<: *large, id: Press 400 t, services: {large moulding: 0.85}, hourly_rate: 85, setup: 120}

  resources:
    - id: Operators
      provider: Moulding shop
      skills: [operator]
      teams:
        - {count: 4, shifts: {weekly: [{days: mon-fri, start: "06:00", end: "22:00"}]}}
        - {count: 2, shifts: {weekly: [{days: mon-fri, start: "22:00", end: "06:00"}]}}
    - id: Ana
      provider: Moulding shop
      skills: [setter]
      shifts: {weekly: [{days: mon-fri, start: "06:00", end: "14:00"}]}
    - id: Ben
      provider: Moulding shop
      skills: [setter, crane setter]                                      # Only he may lift the large moulds.
      shifts: {weekly: [{days: mon-fri, start: "08:00", end: "16:00"}]}
      down: [{start: 2026-03-03 08:00, end: 2026-03-03 11:00}]
    - {id: Cap mould, provider: Moulding shop, kind: tool, count: 2}
    - {id: Clip mould, provider: Moulding shop, kind: tool}
    - {id: Lid mould, provider: Moulding shop, kind: tool}
    - {id: Crate mould, provider: Moulding shop, kind: tool}

orders:
  - id: bottle caps
    customer: Acme
    parts: 24000
    lot_size: 6000
    due: 2026-03-03 12:00
    priority: 2
    operations: [{service: small moulding, minutes: 0.06, family: caps, needs: [Cap mould]}]
  - id: flask caps
    customer: Borealis
    parts: 12000
    lot_size: 6000
    due: 2026-03-04 12:00
    operations: [{service: small moulding, minutes: 0.06, family: caps, needs: [Cap mould]}]
  - id: clips
    customer: Borealis
    parts: 30000
    lot_size: 10000
    due: 2026-03-03 18:00
    operations: [{service: small moulding, minutes: 0.03, needs: [Clip mould]}]
  - id: lids
    customer: Cobalt
    parts: 2400
    lot_size: 800
    due: 2026-03-03 20:00
    operations: [{service: large moulding, minutes: 0.4, needs: [Lid mould]}]
  - id: crates
    customer: Cobalt
    parts: 2400
    lot_size: 600
    due: 2026-03-03 20:00
    priority: 3
    operations: [{service: large moulding, minutes: 0.7, needs: [Crate mould]}]
