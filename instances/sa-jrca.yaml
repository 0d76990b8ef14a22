# The simulated annealing heuristic SA-JRCA of Zakaria and others: its gap to a proven bound, and the
# experiments of their paper on the 7×7 grid.
#
# Run it with "optmesh study sa-jrca --out FOLDER". The results and the method's options are in
# docs/reconfiguration-methods.md, and the keys of this file are explained in docs/studies.md.
format_version: 1
draws: 10
time_limit: 60
experiments:
  # The gap of a single reconfiguration, on grids of growing size.
  - name: gaps
    draws: 3
    instances:
      - reconfiguration-grid-3x3
      - generate: {kind: reconfiguration, routers: [9, 12, 16], channels: 4, flows: 6}
      - reconfiguration-grid-7x7
    methods: [exact, sa-jrca, channels-only, static]
    tables:
      - columns: method
  # Runs over eight intervals of changing traffic, as the radios, the channels and the traffic's
  # variation vary. The generator's default network is the paper's 7×7 grid.
  - name: over-time
    instances:
      - label: 4 Mb/s
        generate: {kind: reconfiguration, radios: [2, 3]}
        traffic: {total_mbps: 4}
      - label: 5 Mb/s
        generate: {kind: reconfiguration, radios: 3, channels: [5, 7, 9]}
        traffic: {total_mbps: 5}
      - label: 6 Mb/s
        generate: {kind: reconfiguration, radios: 3}
        traffic: {total_mbps: 6, variation: [0.1, 0.3, 0.5]}
    methods: [sa-jrca, channels-only, static]
    tables:
      - {columns: method, values: [max_utilization, contention]}
      - {columns: method, values: [channel_switching, radios_retuned], where: {method: [sa-jrca, channels-only]}}
  # The effect of β, which is the weight of rerouting in SA-JRCA's cost.
  - name: beta
    instances:
      - generate: {kind: reconfiguration, radios: 3}
        traffic: {total_mbps: 4}
    methods:
      - {name: sa-jrca, options: {beta: [0, 0.01, 0.1, 1, 100]}}
    tables:
      - {rows: options.beta, values: [rerouting, max_utilization, contention]}
