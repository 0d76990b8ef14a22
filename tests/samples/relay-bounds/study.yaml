format_version: 1
instances: relays.json
methods: [auto, exact, fitc]
time_limit: 20
tables:
  - {columns: method, values: gap}
