# The topology control heuristic FITC of Maleki and Mirjalily: its gap to a proven bound, and the
# scenarios of their paper.
#
# Run it with "optmesh study fitc --out FOLDER". The results and the method's options are in
# docs/topology-methods.md, and the keys of this file are explained in docs/studies.md.
format_version: 1
draws: 10
time_limit: 60
experiments:
  # Where FITC's gap comes from. Each method optimises one more stage than the one before it: first
  # the schedule, then the routes, and with auto the channels too.
  - name: stages
    instances:
      - generate: {kind: topology, routers: [10, 25], side_m: 750, problem: {connectivity: [1, 2]}}
    methods:
      - fitc
      - {name: fitc, label: best schedule, options: {improve: schedule}}
      - {name: fitc, label: best routes, options: {improve: routes}}
      - {name: auto, time_limit: 20}
    tables:
      - {rows: [routers, problem.connectivity], columns: label}
  # Channels assigned by interference (ia-ca) against one common channel plus random ones (rc-ca),
  # as the connectivity, the radios and the channels vary.
  - name: assignment
    instances:
      - label: 20 routers
        generate: {kind: topology, routers: 20, side_m: 500, problem: {connectivity: [1, 2, 3, 4]}}
      - label: 5 channels
        generate: {kind: topology, routers: 100, channels: 5, radios: [2, 3, 5, 8]}
      - label: 3 radios
        generate: {kind: topology, routers: 100, channels: [3, 8, 12]}
    methods:
      - {name: fitc, options: {assignment: [ia-ca, rc-ca]}}
    tables:
      - {columns: options.assignment, values: [objective, link_throughput_mbps]}
  # The effect of FITC's other choices: the channel selection, power and rate control, the weights α
  # of a path's cost, and the interference model.
  - name: variants
    instances:
      - generate: {kind: topology, routers: 100, channels: 8}
    methods:
      - {name: fitc, label: FITC}
      - {name: fitc, label: R-CS, options: {selection: r-cs}}
      - {name: fitc, label: RC-CA and R-CS, options: {selection: r-cs, assignment: rc-ca}}
      - {name: fitc, label: fixed power, options: {fixed_power: true}}
      - {name: fitc, label: fixed 54 Mb/s, options: {fixed_rate: 54}}
      - {name: fitc, label: fixed 6 Mb/s, options: {fixed_rate: 6}}
      - name: fitc
        label: α = (1, 0, 0)
        options: {hops_weight: 1, power_weight: 0, balance_weight: 0}
      - name: fitc
        label: α = (0.5, 0.5, 0)
        options: {hops_weight: 0.5, power_weight: 0.5, balance_weight: 0}
      - name: fitc
        label: α = (0.1, 0.1, 0.8)
        options: {hops_weight: 0.1, power_weight: 0.1, balance_weight: 0.8}
      - {name: fitc, label: full interference, options: {interference: full}}
    tables:
      - {rows: label, values: [objective, link_throughput_mbps, channel_variance, node_variance]}
  # The effect of the range beyond which interference is ignored.
  - name: range
    instances:
      - generate:
          {kind: topology, routers: 100, channels: 8, radio: {interference_range_m: [350, 450, 1000]}}
    methods: fitc
    tables:
      - rows: radio.interference_range_m
        values: [objective, link_throughput_mbps, transmissions, failing_if_all_heard]
