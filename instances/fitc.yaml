# The topology control heuristic FITC of Maleki and Mirjalily: its gap to a proven bound, and the
# scenarios of their paper.
#
# Run it with "optmesh study fitc --out FOLDER". The results and the method's options are in
# docs/topology-methods.md, and the keys of this file are explained in docs/studies.md.
format_version: 1
draws: 10
work_limit: 60
quick: {time_limit: 0.2}
experiments:
  # Where FITC's gap comes from, on the networks of the paper's Figure 15. Each method optimises one
  # more stage than the one before it: first the schedule, then the routes, and with auto the
  # channels too.
  - name: stages
    instances:
      - &small_networks
        generate:
          {kind: topology, routers: [10, 15, 20, 25], side_m: 750, problem: {connectivity: [1, 2]}}
    methods:
      - fitc
      - {name: fitc, label: best schedule, options: {improve: schedule}}
      - {name: fitc, label: best routes, options: {improve: routes}}
      - &auto {name: auto, work_limit: 5}
    tables:
      - {title: gaps, rows: [routers, problem.connectivity], columns: label}
      # On a network that needs relays, a gap holds only among plans with the same relays. The
      # column "proven" counts the networks whose bound is met, out of all networks in the row.
      - title: FITC's gap without relays and with them
        rows: [routers, condition]
        values: [gap, proven, relays_added]
        where: {label: fitc}
  # The gap without our two limits of 350 m. Every two routers are linked, so no relay is needed, and
  # every sender is heard everywhere.
  - name: unlimited-range
    instances:
      - generate:
          kind: topology
          routers: [10, 25]
          side_m: 750
          range_m: 1100
          radio: {interference_range_m: null}
          problem: {connectivity: [1, 2]}
    methods: [fitc, *auto]
    tables:
      - {title: gaps, rows: [routers, problem.connectivity], columns: label}
  # The share of the transmissions that would fail if every sender were heard everywhere.
  - name: reliance
    instances:
      - *small_networks
      - generate: {kind: topology, routers: 100, problem: {connectivity: [1, 2]}}
    methods: [fitc, *auto]
    tables:
      - title: transmissions that fail if everything is heard
        rows: label
        columns: routers
        values: failing_share
  # Figures 9 and 10: channels assigned by interference (ia-ca) against one common channel plus
  # random ones (rc-ca), as the connectivity, the radios and the channels vary.
  - name: assignment
    draws: 150
    instances:
      - label: 20 routers
        generate: {kind: topology, routers: 20, side_m: 500, problem: {connectivity: [1, 2, 3, 4]}}
      - label: 5 channels
        generate: {kind: topology, routers: 100, channels: 5, radios: [2, 3, 5, 8]}
      - label: 3 radios
        generate: {kind: topology, routers: 100, channels: [1, 2, 3, 5, 8, 12]}
    methods:
      - {name: fitc, options: {assignment: [ia-ca, rc-ca]}}
    tables:
      - {columns: options.assignment, values: [objective, link_throughput_mbps]}
  # Figure 11: power control, rate adaptation, channel selection and the weights α of a path's cost,
  # as more routers fill the same square.
  - name: variants
    draws: 150
    instances:
      - generate: {kind: topology, routers: [10, 25, 50, 75, 100], side_m: 1000, channels: 8}
    methods:
      - {name: fitc, label: FITC}
      - {name: fitc, label: R-CS, options: {selection: r-cs}}
      - {name: fitc, label: fixed power, options: {fixed_power: true}}
      - {name: fitc, label: fixed power and 54 Mb/s, options: {fixed_power: true, fixed_rate: 54}}
      - name: fitc
        label: α = (1, 0, 0)
        options: {hops_weight: 1, power_weight: 0, balance_weight: 0}
      - name: fitc
        label: α = (0.5, 0.5, 0)
        options: {hops_weight: 0.5, power_weight: 0.5, balance_weight: 0}
    tables:
      - title: link throughput by routers (Figure 11)
        rows: label
        columns: routers
        values: link_throughput_mbps
      - {title: objective by routers, rows: label, columns: routers, values: objective}
      - {title: relays, rows: routers, values: relays_added, where: {label: FITC}}
  # Figure 13: the range beyond which interference is ignored.
  - name: range
    draws: 150
    instances:
      - generate:
          kind: topology
          routers: 100
          radio: {interference_range_m: [100, 200, 350, 450, 600, 800, 1000]}
    methods: fitc
    tables:
      - title: throughput by interference range (Figure 13)
        rows: radio.interference_range_m
        values: [objective, link_throughput_mbps, failing_share, relays_added]
  # Figure 14a: how evenly the channels are loaded.
  - name: channel-balance
    draws: 150
    instances:
      - generate: {kind: topology, routers: 100, channels: [3, 5, 8, 12]}
    methods:
      - {name: fitc, label: FITC}
      - {name: fitc, label: RC-CA and R-CS, options: {assignment: rc-ca, selection: r-cs}}
    tables:
      - title: channel variance by channels (Figure 14a)
        rows: label
        columns: channels
        values: channel_variance
  # Figure 14b: how evenly the routers are loaded, as the weight α₃ rises. The paper does not give
  # the other two weights, so they share the rest equally.
  - name: node-balance
    draws: 150
    instances:
      - generate: {kind: topology, routers: 100, channels: 7}
    methods:
      - name: fitc
        options: {hops_weight: 0.5, power_weight: 0.5, balance_weight: 0}
      - name: fitc
        options: {hops_weight: 0.4, power_weight: 0.4, balance_weight: 0.2}
      - name: fitc
        options: {hops_weight: 0.3, power_weight: 0.3, balance_weight: 0.4}
      - name: fitc
        options: {hops_weight: 0.2, power_weight: 0.2, balance_weight: 0.6}
      - name: fitc
        options: {hops_weight: 0.1, power_weight: 0.1, balance_weight: 0.8}
      - name: fitc
        options: {hops_weight: 0, power_weight: 0, balance_weight: 1}
    tables:
      - title: node variance by balance weight (Figure 14b)
        rows: routers
        columns: options.balance_weight
        values: node_variance
  # Figure 15, with auto in the place of the paper's optimisation model. Unlike that model, auto does
  # not aim at a balanced load. The paper sets α₃ to 0.4 for the two variances.
  - name: optimum-by-routers
    instances: [*small_networks]
    methods:
      - fitc
      - &balanced_fitc
        name: fitc
        label: fitc with α₃ = 0.4
        options: {hops_weight: 0.3, power_weight: 0.3, balance_weight: 0.4}
      - *auto
    tables:
      - title: link throughput by routers (Figure 15a)
        rows: [label, problem.connectivity]
        columns: routers
        values: link_throughput_mbps
        where: {label: [fitc, auto]}
      - title: node variance by routers (Figure 15b)
        rows: [label, problem.connectivity]
        columns: routers
        values: node_variance
        where: {label: [fitc with α₃ = 0.4, auto]}
  # The paper does not say how many routers Figure 15c has.
  - name: optimum-by-channels
    instances:
      - generate:
          kind: topology
          routers: 15
          side_m: 750
          channels: [3, 6, 12]
          problem: {connectivity: [1, 2]}
    methods: [*balanced_fitc, *auto]
    tables:
      - title: channel variance by channels (Figure 15c)
        rows: [label, problem.connectivity]
        columns: channels
        values: channel_variance
